/* Each target uses the sample at `path`, and those beside it, as the programs would. It leaves out
 * the steps that would take long, and returns the product's refusal, if any. */
#ifndef AEGIS_TESTS_FUZZ_TARGETS_TARGETS_H
#define AEGIS_TESTS_FUZZ_TARGETS_TARGETS_H

#include "base/arena.h"

MUST_USE Status fuzz_model(Arena *arena, const char *path);
MUST_USE Status fuzz_document(Arena *arena, const char *path);
MUST_USE Status fuzz_folder(Arena *arena, const char *path);
MUST_USE Status fuzz_plan(Arena *arena, const char *path);
MUST_USE Status fuzz_session(Arena *arena, const char *path);

#endif

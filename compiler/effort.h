/* Limits on the compiler's own time and memory, which docs/limits.md states. Each of a model's
 * sizes has its limit in the language; these bound their products. */
#ifndef AEGIS_COMPILER_EFFORT_H
#define AEGIS_COMPILER_EFFORT_H

#include "base/arena.h"
#include "compiler/he/he.h"

/* Refuses a graph with too many features, and gives the compilation's arena its budget. */
MUST_USE Status effort_begin(Arena *arena, const Graph *graph);

/* Refuses a program whose ciphertexts are too many to place one by one. */
MUST_USE Status effort_check_program(const HeProgram *program);

/* Consumes the compilation's status, and names the budget if that ended it. */
MUST_USE Status effort_end(const Arena *arena, Status status);

#endif

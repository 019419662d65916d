/* The compiler's stages, for the targets whose files lead to them. */
#ifndef AEGIS_TESTS_FUZZ_TARGETS_COMPILING_H
#define AEGIS_TESTS_FUZZ_TARGETS_COMPILING_H

#include "compiler/pipeline.h"

/* Whether the graph has few nodes, and at most this many tokens and features. */
bool graph_is_within(const Graph *graph, uint32_t most);

/* The model may be refused, but no stage may make what the next one's verifier rejects. */
MUST_USE Status compile_soundly(const Model *model, CompileOptions options, Stage last);

/* Runs a small model exactly, and prints its answer. */
MUST_USE Status evaluate_exactly(Arena *arena, const Model *model, const Sequence *text);

#endif

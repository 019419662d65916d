/* The passes that make an HE program, in order. */
#ifndef AEGIS_COMPILER_HE_PASSES_H
#define AEGIS_COMPILER_HE_PASSES_H

#include "base/arena.h"
#include "compiler/he/he.h"

/* Packs and approximates. The ops have no levels or scales yet. */
MUST_USE Status he_lower(Arena *arena, const Graph *graph, const Params *params, uint32_t batch,
                         HeProgram *out);

/* Inserts the cheapest set of bootstraps that keeps every value within the work levels. */
MUST_USE Status he_place_bootstraps(Arena *arena, HeProgram *program);

/* Runs each op at the lowest level that will do, and gives every value its exact scale. */
void he_assign_levels(HeProgram *program);

#endif

/* Runs a plan so that the sanitizer sees any access beyond what the verifier was told of. */
#ifndef AEGIS_TESTS_FUZZ_TARGETS_ARENA_EDGES_H
#define AEGIS_TESTS_FUZZ_TARGETS_ARENA_EDGES_H

#include "plans/plan.h"
#include "plans/target.h"

/* Runs the plan with each arena cut to its last operand, and then a stretch of its instructions
 * with their operands at the end of an arena. What `target` predicts to be long is left out. */
MUST_USE Status run_at_arena_edges(Arena *arena, Plan *plan, const Target *target);

#endif

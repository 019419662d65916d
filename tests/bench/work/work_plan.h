/* Plans of one operation, written by the compiler's own emitters. */
#ifndef AEGIS_TESTS_BENCH_WORK_WORK_PLAN_H
#define AEGIS_TESTS_BENCH_WORK_WORK_PLAN_H

#include "plans/plan.h"
#include "tests/bench/work/measurement.h"

/* The work has a layer of its own, so that it can be timed without the copies around it. */
enum {
    LAYER_LOAD,
    LAYER_WORK
};

enum {
    ROTATION_STEP = 1
};

/* A verified plan for any work but the NTT. Its request is the operands, and its response one
 * ciphertext. `levels_gained` is the result's level less the operands'. */
MUST_USE Status work_plan_create(Arena *arena, const Assignment *assignment, Plan *plan,
                                 uint32_t *levels_gained);

#endif

/* The strategies that cut every ciphertext among the devices, instead of placing it on one. They
 * are lowered for one device, and all devices run the result on their shares (plans/split.h). */
#ifndef AEGIS_COMPILER_PLANNER_SPLITTING_H
#define AEGIS_COMPILER_PLANNER_SPLITTING_H

#include "compiler/options.h"
#include "plans/split.h"

typedef struct {
    PlanSplit split;
    /* In matrices and a bootstrap's factors, baby steps share one gather, and giant steps one
     * aggregation of their outputs. */
    bool batches_rotations;
} Splitting;

/* {0} for any other strategy, and for one device. */
Splitting splitting_of(const CompileOptions *options);

/* Fails if there are more devices than shares. */
MUST_USE Status splitting_check(const CompileOptions *options, const Ring *ring);

#endif

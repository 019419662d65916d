/* Where the compute streams' time went. */
#ifndef AEGIS_RUNTIME_PROFILE_H
#define AEGIS_RUNTIME_PROFILE_H

#include <stdio.h>

#include "plans/plan.h"

/* What ran under one routine that a stream called, its callees included. */
typedef struct {
    double seconds[OP_COUNT];
    uint64_t counts[OP_COUNT];
    uint64_t calls;
} ProfileRow;

/* A device has a row for each routine, and a last one for its stream's own instructions. */
static inline size_t profile_row_count(const Plan *plan) {
    return (size_t)plan->routine_count + 1;
}

/* `rows` is [device_count][profile_row_count]. Sums over devices and over routines of one name. */
MUST_USE Status profile_print(const Plan *plan, const ProfileRow *rows, FILE *out);

#endif

/* One kind of work, timed and checked. docs/cpu.md ("Benchmark") defines each kind. */
#ifndef AEGIS_TESTS_BENCH_WORK_MEASUREMENT_H
#define AEGIS_TESTS_BENCH_WORK_MEASUREMENT_H

#include "base/json.h"

typedef enum {
    WORK_NTT,
    WORK_ROTATE,
    WORK_MULTIPLY,
    WORK_BOOTSTRAP
} Work;

typedef struct {
    Work work;
    uint32_t log_n, runs;
    const char *params; /* of the bootstrap */
    bool profile;
} Assignment;

/* Both write seconds[runs], and add to `report` what they found. */
MUST_USE Status measure_ntt(const Assignment *assignment, double *seconds, json_t *report);
MUST_USE Status measure_plan(const Assignment *assignment, double *seconds, json_t *report);

#endif

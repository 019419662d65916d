/* Times the first GPU, and its link to the second, as a target for the planner. */
#ifndef AEGIS_TESTS_CUDA_GPU_CHECK_TIMINGS_H
#define AEGIS_TESTS_CUDA_GPU_CHECK_TIMINGS_H

#include "plans/target.h"

/* Sets every price, from instructions at ring degree 2^log_n. `error` is that of the fit. */
MUST_USE Status time_instructions(Arena *arena, uint32_t log_n, double budget_seconds,
                                  Target *target, double *error);

/* Exchanges `words` each way between GPUs 0 and 1, through NCCL. */
MUST_USE Status time_link(size_t words, Link *link);

#endif

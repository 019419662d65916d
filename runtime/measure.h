/* Makes a target of this machine, by timing the CPU back end on synthetic operands. */
#ifndef AEGIS_RUNTIME_MEASURE_H
#define AEGIS_RUNTIME_MEASURE_H

#include <stdint.h>
#include <stdio.h>

#include "plans/target.h"
#include "runtime/measure_bench.h"

/* Writes the target's YAML to `path`, for devices of `threads` threads each (0 means 1). Takes
 * about half a minute and 2 GB. Progress and the quality of the fit go to `log`, unless that
 * is NULL. */
MUST_USE Status measure_target(const char *path, uint32_t threads, FILE *log);

/* Its core, for any back end: times the samples on one bench, or on two side by side, in rounds
 * until the budget is spent, and fits the prices. `error` is as fit_prices returns it. */
MUST_USE Status measure_prices(Arena *arena, Bench *benches, uint32_t bench_count,
                               const Code *samples, double budget_seconds,
                               double prices[WORK_COUNT], double *error);

#endif

/* Finds the prices that best explain a set of timings. */
#ifndef AEGIS_RUNTIME_MEASURE_FIT_H
#define AEGIS_RUNTIME_MEASURE_FIT_H

#include "plans/cost.h"

typedef struct {
    Work work;
    double seconds; /* positive */
} Timing;

/* Least squares of the relative errors, with no price below 0. Work that no timing has is free.
 * Returns the errors' root mean square. */
double fit_prices(const Timing *timings, uint32_t count, double prices[WORK_COUNT]);

#endif

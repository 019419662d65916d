/* Vectorised loops over plain slots. */
#ifndef AEGIS_COMPILER_HE_SLOTS_H
#define AEGIS_COMPILER_HE_SLOTS_H

#include <stddef.h>
#include <stdint.h>

enum {
    SLOTS_BLOCK = 64
};

/* out += factor * x */
void slots_add(double *restrict out, double factor, const double *restrict x, size_t count);

/* out += factor * x * y */
void slots_add_product(double *restrict out, double factor, const double *restrict x,
                       const double *restrict y, size_t count);

/* x = series(x) */
void slots_chebyshev(double *x, const double *coefficients, uint32_t degree, size_t count);

/* out[SLOTS_BLOCK] = the sum of weights[i] * columns[i][SLOTS_BLOCK] */
void slots_weighted_sum(double *restrict out, const float *restrict weights,
                        const double *restrict columns, size_t count);

/* The first slot outside [low, high], as NaN is; `count` if there is none. */
size_t slots_first_outside(const double *x, double low, double high, size_t count);

#endif

#include "compiler/he/slots.h"

#include <string.h>

#include "base/vectorized.h"

VECTORIZED void slots_add(double *restrict out, double factor, const double *restrict x,
                          size_t count) {
    for (size_t i = 0; i < count; i++)
        out[i] += factor * x[i];
}

VECTORIZED void slots_add_product(double *restrict out, double factor, const double *restrict x,
                                  const double *restrict y, size_t count) {
    for (size_t i = 0; i < count; i++)
        out[i] += factor * x[i] * y[i];
}

VECTORIZED void slots_chebyshev(double *x, const double *coefficients, uint32_t degree,
                                size_t count) {
    for (size_t first = 0; first < count; first += SLOTS_BLOCK) {
        size_t used = count - first < SLOTS_BLOCK ? count - first : SLOTS_BLOCK;
        double at[SLOTS_BLOCK] = {0}, next[SLOTS_BLOCK] = {0}, after[SLOTS_BLOCK] = {0};
        memcpy(at, x + first, used * sizeof *x);
        for (uint32_t term = degree; term > 0; term--) {
            for (size_t i = 0; i < SLOTS_BLOCK; i++) {
                double current = coefficients[term] - after[i] + 2 * at[i] * next[i];
                after[i] = next[i];
                next[i] = current;
            }
        }
        for (size_t i = 0; i < used; i++)
            x[first + i] = coefficients[0] + at[i] * next[i] - after[i];
    }
}

VECTORIZED void slots_weighted_sum(double *restrict out, const float *restrict weights,
                                   const double *restrict columns, size_t count) {
    double sum[SLOTS_BLOCK] = {0};
    for (size_t column = 0; column < count; column++) {
#pragma GCC unroll 64
        for (size_t i = 0; i < SLOTS_BLOCK; i++)
            sum[i] += weights[column] * columns[column * SLOTS_BLOCK + i];
    }
    memcpy(out, sum, sizeof sum);
}

size_t slots_first_outside(const double *x, double low, double high, size_t count) {
    size_t i = 0;
    while (i < count && x[i] >= low && x[i] <= high)
        i++;
    return i;
}

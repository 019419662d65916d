/* Chebyshev series that approximate a function on an interval. */
#ifndef AEGIS_COMPILER_HE_CHEBYSHEV_H
#define AEGIS_COMPILER_HE_CHEBYSHEV_H

#include "compiler/graph/interval.h"
#include "compiler/pass.h"

enum {
    CHEBYSHEV_MAX_DEPTH = 11
};

typedef struct {
    double (*function)(double x);
    Interval interval; /* mapped to [-1, 1] */
    double tolerance;
    bool relative; /* the tolerance is a share of the function's value */
} Approximand;

typedef struct {
    double *coefficients; /* [degree + 1]; those that symmetry cancels are exactly 0 */
    uint32_t degree;      /* at least 1; 0 for no series */
} Series;

/* The function's own series, cut at `degree`. */
Series chebyshev_truncated(Pass *pass, double (*function)(double x), Interval interval,
                           uint32_t degree);

/* A series of the least depth that meets the tolerance, and as much better as that depth allows
 * cheaply. No series if `max_depth` is not enough. */
Series chebyshev_fit(Pass *pass, const Approximand *approximand, uint32_t max_depth);

#endif

#include "compiler/he/chebyshev.h"

#include <math.h>

#include "base/integers.h"
#include "compiler/he/slots.h"

/* Coefficients below this share of the largest value are rounding error. */
static const double CANCELLED = 1e-14;

/* The tail is dropped while it costs less than this share of the tolerance. */
static const double TAIL_SHARE = 1.0 / 16;

Series chebyshev_truncated(Pass *pass, double (*function)(double x), Interval interval,
                           uint32_t degree) {
    uint32_t nodes = 2 * ceil_power_of_two(max_u32(degree + 1, 16)), turn = 4 * nodes;
    double *cosines = PASS_NEW(pass, double, turn), *values = PASS_NEW(pass, double, nodes);
    for (uint32_t i = 0; i < turn; i++)
        cosines[i] = cos(2 * M_PI * i / turn);
    double largest = 0;
    for (uint32_t j = 0; j < nodes; j++) {
        values[j] =
            function(interval_centre(interval) + interval_radius(interval) * cosines[2 * j + 1]);
        largest = fmax(largest, fabs(values[j]));
    }
    Series series = {PASS_NEW(pass, double, degree + 1), degree};
    for (uint32_t i = 0; i <= degree; i++) {
        double sum = 0;
        for (uint32_t j = 0; j < nodes; j++)
            sum += values[j] * cosines[(i * (2 * j + 1)) & (turn - 1)];
        sum *= (i ? 2.0 : 1.0) / nodes;
        series.coefficients[i] = fabs(sum) > CANCELLED * largest ? sum : 0;
    }
    return series;
}

/* Also gives the tightest absolute error allowed anywhere. */
static bool meets_tolerance(Pass *pass, const Approximand *approximand, Series series,
                            double *tightest) {
    Interval interval = approximand->interval;
    uint32_t points = 4 * max_u32(series.degree + 1, 16) + 1;
    double *x = PASS_NEW(pass, double, points);
    for (uint32_t j = 1; j < points; j++)
        x[j] = cos(M_PI * (j - 1) / (points - 2));
    /* ReLU's error peaks at 0, too sharply for the others to find. */
    x[0] = fmax(-1, fmin(1, -interval_centre(interval) / interval_radius(interval)));
    double *values = PASS_COPY(pass, x, points);
    slots_chebyshev(values, series.coefficients, series.degree, points);
    *tightest = INFINITY;
    for (uint32_t j = 0; j < points; j++) {
        double exact =
            approximand->function(interval_centre(interval) + interval_radius(interval) * x[j]);
        double allowed = approximand->tolerance * (approximand->relative ? fabs(exact) : 1);
        if (!(fabs(values[j] - exact) <= allowed))
            return false;
        *tightest = fmin(*tightest, allowed);
    }
    return true;
}

Series chebyshev_fit(Pass *pass, const Approximand *approximand, uint32_t max_depth) {
    for (uint32_t depth = 1; depth <= min_u32(max_depth, CHEBYSHEV_MAX_DEPTH); depth++) {
        Series series = chebyshev_truncated(pass, approximand->function, approximand->interval,
                                            (1U << depth) - 1);
        double tightest;
        if (!meets_tolerance(pass, approximand, series, &tightest))
            continue;
        double dropped = fabs(series.coefficients[series.degree]);
        while (series.degree > 1 && dropped <= TAIL_SHARE * tightest)
            dropped += fabs(series.coefficients[--series.degree]);
        return series;
    }
    return (Series){0};
}

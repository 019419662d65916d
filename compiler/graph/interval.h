/* Arithmetic on closed intervals. */
#ifndef AEGIS_COMPILER_GRAPH_INTERVAL_H
#define AEGIS_COMPILER_GRAPH_INTERVAL_H

#include <math.h>

#include "compiler/graph/graph.h"

#define INTERVAL_EMPTY ((Interval){INFINITY, -INFINITY})

static inline void interval_include(Interval *interval, double value) {
    if (value < interval->low)
        interval->low = value;
    if (value > interval->high)
        interval->high = value;
}

static inline Interval interval_hull(Interval a, Interval b) {
    return (Interval){fmin(a.low, b.low), fmax(a.high, b.high)};
}

static inline Interval interval_intersect(Interval a, Interval b) {
    return (Interval){fmax(a.low, b.low), fmin(a.high, b.high)};
}

static inline Interval interval_around_zero(double magnitude) {
    return (Interval){-magnitude, magnitude};
}

static inline double interval_span(Interval interval) {
    return interval.high - interval.low;
}

static inline double interval_centre(Interval interval) {
    return (interval.low + interval.high) / 2;
}

static inline double interval_radius(Interval interval) {
    return interval_span(interval) / 2;
}

static inline double interval_magnitude(Interval interval) {
    return fmax(fabs(interval.low), fabs(interval.high));
}

/* Finite and not empty. */
static inline bool interval_is_proper(Interval interval) {
    return interval.low <= interval.high && isfinite(interval_span(interval));
}

#endif

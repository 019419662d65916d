/* What two CPU devices gain and lose by working on the same instruction. */
#ifndef AEGIS_RUNTIME_MEASURE_PAIR_H
#define AEGIS_RUNTIME_MEASURE_PAIR_H

#include "plans/target.h"
#include "runtime/measure_bench.h"

enum {
    PAIR = 2
};

typedef struct {
    double lending_gain;
    /* Split by limb, the samples make this many exchanges of this many bytes in the busier
     * direction, and take this much longer than their work alone. */
    double exchanges, bytes, extra_seconds;
} PairTimes;

/* Times the samples that change base in three ways, in turn: on both CPU benches side by side,
 * on one device with the threads of both, and split between them. Only ratios of those times count,
 * so the machine's speed may have changed since `prices` were measured. */
MUST_USE Status measure_pair(Arena *arena, Bench benches[PAIR], const Code *samples,
                             const double prices[WORK_COUNT], double budget_seconds,
                             PairTimes *out);

/* The latency and rate that explain the extra time at both ring degrees. They stand for all that
 * an exchange costs: the copy, waking the peer, and waiting for the slower of the two. */
Link fit_link(const PairTimes *small, const PairTimes *large, double copy_rate);

#endif

/* The micro-benchmarks of runtime/measure.h: instructions that mix the kinds of work in many
 * proportions, over a ring with narrow and wide primes. */
#ifndef AEGIS_RUNTIME_MEASURE_SAMPLES_H
#define AEGIS_RUNTIME_MEASURE_SAMPLES_H

#include "base/arena.h"
#include "plans/plan.h"

enum {
    SAMPLE_PRIME_BITS = 36, /* every prime is above 2^(this - 1) */
    SAMPLE_MAX_TERMS = 16,
    SAMPLE_WRITTEN_LIMBS = 256, /* no operand that is written has more polys times limbs */
    SAMPLE_READ_LIMBS = 512     /* nor one that is read */
};

/* `plan` holds only what the instructions refer to. Their operands all have offset 0: whoever runs
 * them chooses the memory. */
typedef struct {
    Plan plan;
    Code code;
} Samples;

MUST_USE Status samples_create(Arena *arena, uint32_t log_n, Samples *out);

#endif

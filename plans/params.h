/* A CKKS parameter set, read from YAML, with its primes chosen and its security checked. */
#ifndef AEGIS_PLANS_PARAMS_H
#define AEGIS_PLANS_PARAMS_H

#include "base/arena.h"
#include "plans/ring.h"

/* The modulus chain from the bottom: level 0 (the base), the slots-to-coefficients levels, the
 * work levels, the modular-reduction levels, the coefficients-to-slots levels. The special primes
 * follow. A level is one or more primes, which are dropped together. */
typedef struct {
    Ring ring; /* with no bases, gadgets or keys */
    uint32_t to_coefficient_levels, work_levels, reduction_levels, to_slot_levels;
    uint8_t level_end[RING_MAX_PRIMES]; /* level l is primes [level_end[l - 1], level_end[l]) */
    uint32_t special_count;

    /* The bootstrap removes multiples of the base modulus below `wraps` in magnitude, with a
     * cosine of even degree `cosine_degree` and `double_angles` squarings. So reduction_levels is
     * ceil(log2(cosine_degree + 1)) + double_angles. A value at its bound enters the modulus raise
     * as 2^-headroom_bits of the base modulus. */
    uint32_t wraps, cosine_degree, double_angles, headroom_bits;
} Params;

/* `name_or_path` is a built-in preset or a YAML file. Insecure sets load too. */
MUST_USE Status params_load(Arena *arena, const char *name_or_path, Params *out);

/* Level 0 included. */
static inline uint32_t params_level_count(const Params *params) {
    return 1 + params->to_coefficient_levels + params->work_levels + params->reduction_levels +
           params->to_slot_levels;
}

#endif

/* Stages of the negacyclic NTT on a group of vectors in registers. A group of 16 gives each stage 8
 * independent butterflies, enough to cover their latency. */
#ifndef AEGIS_KERNELS_SIMD_STAGES_H
#define AEGIS_KERNELS_SIMD_STAGES_H

#include "kernels/simd/access.h"

enum {
    PASS_STAGES = 4,
    GROUP = 1 << PASS_STAGES,
    LOG_GROUP_WORDS = PASS_STAGES + LOG_LANES
};
_Static_assert((int)GROUP == (int)LIMB_ROWS, "one pass must transform a limb's columns");

/* What the stages of one transform share. */
typedef struct {
    Modulus modulus;
    const uint64_t *factors;
    size_t companion;
    bool narrow;
} Transform;

INLINE Transform transform_of(const Prime *prime, const uint64_t *factors, bool narrow) {
    return (Transform){modulus_of(prime), factors, (size_t)1 << prime->log_n, narrow};
}

/* The words of a Lookahead's step, of which each of a group's first four stages fetches a part. */
typedef struct {
    const uint64_t *words;
    uint32_t stages_done;
} Fetch;

/* `fetch` may be NULL. */
INLINE void end_stage(Fetch *fetch) {
    const size_t part = LOOKAHEAD_STEP_WORDS / PASS_STAGES;
    if (fetch && fetch->stages_done < PASS_STAGES)
        prefetch_words(fetch->words, fetch->stages_done++ * part, part);
}

/* The index of the first input of butterfly i, whose inputs are 2^log_half vectors apart. */
INLINE size_t butterfly_input(size_t i, uint32_t log_half) {
    return i + (i >> log_half << log_half);
}

/* Transforms each 2^stages vectors of v among themselves. The first of them are under `node`. */
INLINE void forward_across(const Transform *t, Vec *v, size_t count, uint32_t stages, size_t node,
                           Fetch *fetch) {
    UNROLLED for (uint32_t stage = 0; stage < stages; stage++) {
        uint32_t log_half = stages - 1 - stage;
        const uint64_t *factors = t->factors + opaque(node << stage);
        UNROLLED for (size_t i = 0; i < count / 2; i++) {
            Vec *x = v + butterfly_input(i, log_half);
            Factor w = factor_load(factors + (i >> log_half), t->companion, 0);
            forward_butterfly(x, x + ((size_t)1 << log_half), w, &t->modulus, t->narrow, stage);
        }
        end_stage(fetch);
    }
}

/* `done` stages of the same run come before these. */
INLINE void inverse_across(const Transform *t, Vec *v, size_t count, uint32_t stages, size_t node,
                           uint32_t done, Fetch *fetch) {
    UNROLLED for (uint32_t log_half = 0; log_half < stages; log_half++) {
        uint32_t depth = stages - 1 - log_half;
        const uint64_t *factors = t->factors + opaque(node << depth);
        UNROLLED for (size_t i = 0; i < count / 2; i++) {
            Vec *x = v + butterfly_input(i, log_half);
            Factor w = factor_load(factors + (i >> log_half), t->companion, 0);
            inverse_butterfly(x, x + ((size_t)1 << log_half), w, &t->modulus, t->narrow,
                              done + log_half, depth == 0);
        }
        end_stage(fetch);
    }
}

/* Transforms within each vector; v[0] is `node`. Zipping a pair before each stage lines up the
 * butterflies' inputs so that their factors repeat cyclically. A last zip restores the order. */
INLINE void forward_within(const Transform *t, Vec *v, size_t count, size_t node, Fetch *fetch) {
    UNROLLED for (uint32_t stage = 0; stage < LOG_LANES; stage++) {
        const uint64_t *factors = t->factors + opaque(node << stage);
        UNROLLED for (size_t i = 0; i < count; i += 2) {
            vec_zip(&v[i], &v[i + 1]);
            Factor w = factor_load(factors + (i << stage), t->companion, stage + 1);
            forward_butterfly(&v[i], &v[i + 1], w, &t->modulus, t->narrow, stage);
        }
        end_stage(fetch);
    }
    UNROLLED for (size_t i = 0; i < count; i += 2) vec_zip(&v[i], &v[i + 1]);
}

INLINE void inverse_within(const Transform *t, Vec *v, size_t count, size_t node, Fetch *fetch) {
    UNROLLED for (size_t i = 0; i < count; i += 2) vec_unzip(&v[i], &v[i + 1]);
    UNROLLED for (uint32_t stage = 0; stage < LOG_LANES; stage++) {
        uint32_t depth = LOG_LANES - 1 - stage;
        const uint64_t *factors = t->factors + opaque(node << depth);
        UNROLLED for (size_t i = 0; i < count; i += 2) {
            Factor w = factor_load(factors + (i << depth), t->companion, depth + 1);
            inverse_butterfly(&v[i], &v[i + 1], w, &t->modulus, t->narrow, stage, false);
            vec_unzip(&v[i], &v[i + 1]);
        }
        end_stage(fetch);
    }
}

#endif

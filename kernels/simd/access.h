/* Moving vectors and sums between memory and registers. Include an arithmetic header first. */
#ifndef AEGIS_KERNELS_SIMD_ACCESS_H
#define AEGIS_KERNELS_SIMD_ACCESS_H

#include "kernels/kernels.h"

/* The sums that are accumulated side by side: two registers each. */
#define SUM_VECTORS LANES
#define SUM_WORDS (SUM_VECTORS * LANES)

enum {
    STREAM_AHEAD_WORDS = 64
};

/* Work words. */
INLINE Vec vec_load(const uint64_t *at) {
    return (Vec)words_load(at);
}

INLINE void vec_store(uint64_t *at, Vec x) {
    words_store(at, (Words)x);
}

/* Hides a value from the optimiser, which would otherwise compute every address that follows from
 * it ahead of the loop, and run out of registers. */
INLINE size_t opaque(size_t x) {
    __asm__ volatile("" : "+r"(x));
    return x;
}

INLINE void vecs_load(Vec *v, size_t count, const uint64_t *at, size_t stride) {
    UNROLLED for (size_t i = 0; i < count; i++, at += stride) v[i] = vec_load(at);
}

INLINE void vecs_store(uint64_t *at, size_t stride, const Vec *v, size_t count) {
    UNROLLED for (size_t i = 0; i < count; i++, at += stride) vec_store(at, v[i]);
}

INLINE Vec residue_load(const uint64_t *at) {
    return vec_from_words(words_load(at));
}

INLINE Vec residue_broadcast(uint64_t x) {
    return vec_from_words(words_broadcast(x));
}

/* Lane i is words[(first + i) >> shift]. */
INLINE Vec residue_load_shifted(const uint64_t *words, size_t first, uint32_t shift) {
    const uint64_t *at = words + (first >> shift);
    if (shift == 0)
        return residue_load(at);
    return shift < LOG_LANES ? vec_from_words(words_load_spread(at, shift))
                             : residue_broadcast(*at);
}

INLINE void residue_store(uint64_t *at, Vec x, const Modulus *m) {
    words_store(at, vec_to_words(vec_residue(x, m)));
}

INLINE void vec_zip(Vec *x, Vec *y) {
    Words a = (Words)*x;
    Words b = (Words)*y;
    words_zip(&a, &b);
    *x = (Vec)a;
    *y = (Vec)b;
}

INLINE void vec_unzip(Vec *x, Vec *y) {
    Words a = (Words)*x;
    Words b = (Words)*y;
    words_unzip(&a, &b);
    *x = (Vec)a;
    *y = (Vec)b;
}

INLINE void prefetch_words(const uint64_t *words, size_t offset, size_t count) {
    UNROLLED for (size_t i = 0; i < count; i += LINE_WORDS) prefetch_line(words, offset + i);
}

/* Into the first-level cache; the processor's own prefetcher fills the second. */
INLINE void stream_words(const uint64_t *words) {
    UNROLLED for (size_t i = 0; i < SUM_WORDS; i += LINE_WORDS)
        __builtin_prefetch(prefetch_address(words, STREAM_AHEAD_WORDS + i));
}

INLINE void sums_clear(Sum *sums, const SumLimits *limits) {
    UNROLLED for (size_t i = 0; i < SUM_VECTORS; i++) sums[i] = sum_start((Vec){0}, limits);
}

INLINE void sums_reduce(Sum *sums, const SumLimits *limits, const Modulus *m) {
    UNROLLED for (size_t i = 0; i < SUM_VECTORS; i++) sums[i] =
        sum_start(sum_total(sums[i], limits, m), limits);
}

INLINE void sums_store(uint64_t *dst, const Sum *sums, const SumLimits *limits, const Modulus *m) {
    Vec totals[SUM_VECTORS];
    UNROLLED for (size_t i = 0; i < SUM_VECTORS; i++) totals[i] = sum_total(sums[i], limits, m);
    UNROLLED for (size_t i = 0; i < SUM_VECTORS; i++) residue_store(dst + i * LANES, totals[i], m);
}

/* Call before each term. `room` starts at the capacity, and full sums are reduced. */
INLINE void sums_make_room(Sum *sums, uint32_t *room, const SumLimits *limits, const Modulus *m) {
    if (__builtin_expect(*room == 0, 0)) {
        sums_reduce(sums, limits, m);
        *room = limits->capacity;
    }
    --*room;
}

/* Vectors of SUM_WORDS work words, each with one weight. */
typedef struct {
    const uint64_t *words, *weights;
    size_t stride, weight_stride;
    bool residue_weights; /* or else work words */
} Weighted;

INLINE void sums_add_one(Sum *sums, Weighted *terms) {
    Words weight = words_broadcast(*terms->weights);
    Vec b = terms->residue_weights ? vec_from_words(weight) : (Vec)weight;
    UNROLLED for (size_t i = 0; i < SUM_VECTORS; i++)
        sum_add_stored(&sums[i], terms->words + i * LANES, b);
    terms->words += terms->stride;
    terms->weights += terms->weight_stride;
}

/* To sums that have just started. Two terms a turn let the sums alternate between registers. */
INLINE void sums_add_weighted(Sum *sums, Weighted terms, uint32_t count, const SumLimits *limits,
                              const Modulus *m) {
    for (;;) {
        uint32_t batch = min_u32(count, limits->capacity);
        for (uint32_t pairs = batch / 2; pairs > 0; pairs--) {
            sums_add_one(sums, &terms);
            sums_add_one(sums, &terms);
        }
        if (batch % 2)
            sums_add_one(sums, &terms);
        count -= batch;
        if (count == 0)
            return;
        sums_reduce(sums, limits, m);
    }
}

#endif

/* Moving vectors and sums between memory and registers. Include an arithmetic header first. */
#ifndef AEGIS_KERNELS_SIMD_ACCESS_H
#define AEGIS_KERNELS_SIMD_ACCESS_H

#include "kernels/kernels.h"

/* The sums that are accumulated side by side: two registers each. */
#define SUM_VECTORS LANES
#define SUM_WORDS (SUM_VECTORS * LANES)

/* Work words. */
INLINE Vec vec_load(const uint64_t *at) {
    return (Vec)words_load(at);
}

INLINE void vec_store(uint64_t *at, Vec x) {
    words_store(at, (Words)x);
}

INLINE void vecs_load(Vec *v, size_t count, const uint64_t *at, size_t stride) {
    UNROLLED for (size_t i = 0; i < count; i++) v[i] = vec_load(at + i * stride);
}

INLINE void vecs_store(uint64_t *at, size_t stride, const Vec *v, size_t count) {
    UNROLLED for (size_t i = 0; i < count; i++) vec_store(at + i * stride, v[i]);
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

INLINE void sums_clear(Sum *sums, const SumLimits *limits) {
    UNROLLED for (size_t i = 0; i < SUM_VECTORS; i++) sums[i] = sum_start((Vec){0}, limits);
}

/* Call before each term. `room` starts at the capacity, and full sums are reduced. */
INLINE void sums_make_room(Sum *sums, uint32_t *room, const SumLimits *limits, const Modulus *m) {
    if (__builtin_expect(*room == 0, 0)) {
        UNROLLED for (size_t i = 0; i < SUM_VECTORS; i++) sums[i] =
            sum_start(sum_total(sums[i], limits, m), limits);
        *room = limits->capacity;
    }
    --*room;
}

#endif

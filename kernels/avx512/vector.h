/* The vector operations that differ between instruction sets, for AVX-512 F and DQ. */
#ifndef AEGIS_KERNELS_AVX512_VECTOR_H
#define AEGIS_KERNELS_AVX512_VECTOR_H

#include <immintrin.h>

#define LOG_LANES 3
#include "kernels/simd/vector_types.h"

INLINE Words words_broadcast(uint64_t x) {
    return (Words)_mm512_set1_epi64((long long)x);
}

INLINE Reals reals_broadcast(double x) {
    return _mm512_set1_pd(x);
}

/* Lane i is at[i % 2^log_count]. */
INLINE Words words_load_cyclic(const uint64_t *at, uint32_t log_count) {
    switch (log_count) {
    case 0:
        return words_broadcast(*at);
    case 1:
        return (Words)_mm512_broadcast_i64x2(_mm_loadu_si128((const void *)at));
    case 2:
        return (Words)_mm512_broadcast_i64x4(_mm256_loadu_si256((const void *)at));
    default:
        return words_load(at);
    }
}

INLINE Words words_shuffle(Words x, Words lanes) {
    return (Words)_mm512_permutexvar_epi64((__m512i)lanes, (__m512i)x);
}

/* Lane i is at[i >> shift], for shift in [1, LOG_LANES). */
INLINE Words words_load_spread(const uint64_t *at, uint32_t shift) {
    return shift == 1 ? words_shuffle(words_load_cyclic(at, 2), (Words){0, 0, 1, 1, 2, 2, 3, 3})
                      : words_shuffle(words_load_cyclic(at, 1), (Words){0, 0, 0, 0, 1, 1, 1, 1});
}

/* Lane i is group[lanes[i]], of a group of 8 words. */
INLINE Words words_load_picked(const uint64_t *group, const uint64_t *lanes) {
    return words_shuffle(words_load(group), words_load(lanes));
}

INLINE Words words_merge(Words x, Words y, Words lanes) {
    return (Words)_mm512_permutex2var_epi64((__m512i)x, (__m512i)lanes, (__m512i)y);
}

/* (x, y) becomes x0 y0 x1 y1 ... */
INLINE void words_zip(Words *x, Words *y) {
    Words low = words_merge(*x, *y, (Words){0, 8, 1, 9, 2, 10, 3, 11});
    *y = words_merge(*x, *y, (Words){4, 12, 5, 13, 6, 14, 7, 15});
    *x = low;
}

INLINE void words_unzip(Words *x, Words *y) {
    Words even = words_merge(*x, *y, (Words){0, 2, 4, 6, 8, 10, 12, 14});
    *y = words_merge(*x, *y, (Words){1, 3, 5, 7, 9, 11, 13, 15});
    *x = even;
}

/* x - bound if that is not negative, or else x. Both are below 2^63. */
INLINE Words words_trim(Words x, Words bound) {
    return (Words)_mm512_min_epu64((__m512i)x, (__m512i)(x - bound));
}

/* For words below 2^52. */
INLINE Reals reals_from_words(Words x) {
    return _mm512_cvtepu64_pd((__m512i)x);
}

/* For whole numbers in [0, 2^52). */
INLINE Words words_from_reals(Reals x) {
    return (Words)_mm512_cvttpd_epu64(x);
}

/* a * b + c, a * b - c and c - a * b, each rounded once. */
INLINE Reals reals_mul_add(Reals a, Reals b, Reals c) {
    return _mm512_fmadd_pd(a, b, c);
}

INLINE Reals reals_mul_sub(Reals a, Reals b, Reals c) {
    return _mm512_fmsub_pd(a, b, c);
}

INLINE Reals reals_sub_mul(Reals c, Reals a, Reals b) {
    return _mm512_fnmadd_pd(a, b, c);
}

INLINE Reals reals_round(Reals x) {
    return _mm512_roundscale_pd(x, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC);
}

INLINE Reals reals_floor(Reals x) {
    return _mm512_roundscale_pd(x, _MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC);
}

/* x + amount where x < 0, and x elsewhere. */
INLINE Reals reals_raise_negative(Reals x, Reals amount) {
    return _mm512_mask_add_pd(x, _mm512_cmp_pd_mask(x, _mm512_setzero_pd(), _CMP_LT_OQ), x, amount);
}

#endif

/* The operations of kernels/avx512/vector.h, for AVX2 and FMA. */
#ifndef AEGIS_KERNELS_AVX2_VECTOR_H
#define AEGIS_KERNELS_AVX2_VECTOR_H

#include <immintrin.h>

#define LOG_LANES 2
#include "kernels/simd/vector_types.h"

INLINE Words words_broadcast(uint64_t x) {
    return (Words)_mm256_set1_epi64x((long long)x);
}

INLINE Reals reals_broadcast(double x) {
    return _mm256_set1_pd(x);
}

INLINE Words words_load_cyclic(const uint64_t *at, uint32_t log_count) {
    switch (log_count) {
    case 0:
        return words_broadcast(*at);
    case 1:
        return (Words)_mm256_broadcastsi128_si256(_mm_loadu_si128((const void *)at));
    default:
        return words_load(at);
    }
}

INLINE Words words_load_spread(const uint64_t *at, uint32_t shift) {
    (void)shift; /* can only be 1 */
    return (Words)_mm256_permute_pd((Reals)words_load_cyclic(at, 1), 0xc);
}

INLINE Words words_load_picked(const uint64_t *group, const uint64_t *lanes) {
    return (Words){group[lanes[0]], group[lanes[1]], group[lanes[2]], group[lanes[3]]};
}

INLINE void words_zip(Words *x, Words *y) {
    __m256i even = _mm256_unpacklo_epi64((__m256i)*x, (__m256i)*y);
    __m256i odd = _mm256_unpackhi_epi64((__m256i)*x, (__m256i)*y);
    *x = (Words)_mm256_permute2x128_si256(even, odd, 0x20);
    *y = (Words)_mm256_permute2x128_si256(even, odd, 0x31);
}

INLINE void words_unzip(Words *x, Words *y) {
    __m256i low = _mm256_permute2x128_si256((__m256i)*x, (__m256i)*y, 0x20);
    __m256i high = _mm256_permute2x128_si256((__m256i)*x, (__m256i)*y, 0x31);
    *x = (Words)_mm256_unpacklo_epi64(low, high);
    *y = (Words)_mm256_unpackhi_epi64(low, high);
}

INLINE Words words_trim(Words x, Words bound) {
    Reals less = (Reals)(x - bound);
    return (Words)_mm256_blendv_pd(less, (Reals)x, less);
}

/* The mantissa of 2^52 + x is x. */
INLINE Reals reals_from_words(Words x) {
    return (Reals)(x | (Words)reals_broadcast(0x1p52)) - 0x1p52;
}

INLINE Words words_from_reals(Reals x) {
    return (Words)(x + 0x1p52) ^ (Words)reals_broadcast(0x1p52);
}

INLINE Reals reals_mul_add(Reals a, Reals b, Reals c) {
    return _mm256_fmadd_pd(a, b, c);
}

INLINE Reals reals_mul_sub(Reals a, Reals b, Reals c) {
    return _mm256_fmsub_pd(a, b, c);
}

INLINE Reals reals_sub_mul(Reals c, Reals a, Reals b) {
    return _mm256_fnmadd_pd(a, b, c);
}

INLINE Reals reals_round(Reals x) {
    return _mm256_round_pd(x, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC);
}

INLINE Reals reals_floor(Reals x) {
    return _mm256_round_pd(x, _MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC);
}

INLINE Reals reals_raise_negative(Reals x, Reals amount) {
    return x + _mm256_and_pd(_mm256_cmp_pd(x, _mm256_setzero_pd(), _CMP_LT_OQ), amount);
}

#endif

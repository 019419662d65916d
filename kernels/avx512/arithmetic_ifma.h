/* The operations of kernels/simd/arithmetic_fma.h, on 52-bit integer multipliers. The includer
 * defines ifma_low(c, a, b) and ifma_high(c, a, b): c plus the low or the high 52 bits of the
 * product of the low 52 bits of a and b.
 *
 * A Vec is any representative below 2^52; a "lazy" one is below 4q. */
#ifndef AEGIS_KERNELS_AVX512_ARITHMETIC_IFMA_H
#define AEGIS_KERNELS_AVX512_ARITHMETIC_IFMA_H

#include "base/integers.h"
#include "kernels/avx512/vector.h"
#include "kernels/kernels.h"

enum {
    FACTOR_WORDS = 2
};

#define RADIX (UINT64_C(1) << 52)

typedef Words Vec;

typedef struct {
    Words w, companion; /* floor(w 2^52 / q), for Shoup's multiplication */
} Factor;

typedef struct {
    Words q, twice, negated;
    Words one_companion;
    Factor radix; /* 2^52 mod q */
} Modulus;

/* A forward transform starts below 4q and adds at most 2q in each of 17 stages. */
INLINE bool is_narrow(const Prime *prime) {
    return prime->q <= RADIX / 38;
}

static uint64_t companion_of(uint64_t w, uint64_t q) {
    return (uint64_t)((unsigned __int128)w * RADIX / q);
}

static void prepare(Prime *prime) {
    prime->constants[0] = companion_of(1, prime->q);
    prime->constants[1] = RADIX % prime->q;
    prime->constants[2] = companion_of(RADIX % prime->q, prime->q);
}

static void make_factors(const Prime *prime, uint64_t *factors, size_t count, bool forward) {
    (void)forward;
    for (size_t i = 0; i < count; i++)
        factors[count + i] = companion_of(factors[i], prime->q);
}

INLINE Factor factor_load(const uint64_t *at, size_t companion, uint32_t log_count) {
    return (Factor){words_load_cyclic(at, log_count), words_load_cyclic(at + companion, log_count)};
}

INLINE Modulus modulus_of(const Prime *prime) {
    return (Modulus){words_broadcast(prime->q), words_broadcast(2 * prime->q),
                     words_broadcast(RADIX - prime->q), words_broadcast(prime->constants[0]),
                     factor_load(&prime->constants[1], 1, 0)};
}

INLINE Vec vec_from_words(Words x) {
    return x;
}

INLINE Words vec_to_words(Vec x) {
    return x;
}

INLINE Vec vec_from_reals(Reals x) {
    return words_from_reals(x);
}

INLINE Reals vec_to_reals(Vec x) {
    return reals_from_words(x);
}

/* The low 52 bits of x, into [0, 2q). */
INLINE Vec vec_reduce(Vec x, const Modulus *m) {
    return ifma_low(x, ifma_high((Words){0}, x, m->one_companion), m->negated) & (RADIX - 1);
}

INLINE Vec vec_residue(Vec x, const Modulus *m) {
    return words_trim(vec_reduce(x, m), m->q);
}

/* Into [0, 2q). */
INLINE Vec vec_times(Vec x, Factor w, const Modulus *m) {
    Words quotient = ifma_high((Words){0}, x, w.companion);
    return ifma_low(ifma_low((Words){0}, x, w.w), quotient, m->negated) & (RADIX - 1);
}

INLINE Vec vec_scaled_residue(Vec x, Factor w, const Modulus *m) {
    return words_trim(vec_times(x, w, m), m->q);
}

INLINE Vec forward_enter(Vec x, const Modulus *m, bool narrow) {
    (void)m, (void)narrow;
    return x;
}

/* Harvey's butterfly: a wide prime's values stay below 4q. */
INLINE void forward_butterfly(Vec *x, Vec *y, Factor w, const Modulus *m, bool narrow,
                              uint32_t stage) {
    (void)stage;
    Vec product = vec_times(*y, w, m);
    Vec base = narrow ? *x : words_trim(*x, m->twice);
    *x = base + product;
    *y = base + m->twice - product;
}

/* Values stay below 2q. */
INLINE void inverse_butterfly(Vec *x, Vec *y, Factor w, const Modulus *m, bool narrow,
                              uint32_t stage, bool last) {
    (void)narrow, (void)stage, (void)last;
    Vec sum = *x + *y;
    *y = vec_times(*x + m->twice - *y, w, m);
    *x = words_trim(sum, m->twice);
}

/* high * 2^52 + low. */
typedef struct {
    Words high, low;
} Sum;

typedef struct {
    uint32_t capacity;
} SumLimits;

/* `low` must stay below 2^64, and `high`, with the carry from it, below 2^52. */
INLINE SumLimits sum_limits(uint32_t bits) {
    return (SumLimits){(UINT32_C(1) << min_u32(104 - bits, 11)) - 1};
}

INLINE Sum sum_start(Vec x, const SumLimits *limits) {
    (void)limits;
    return (Sum){(Words){0}, x};
}

INLINE void sum_add_product(Sum *sum, Vec a, Vec b) {
    sum->high = ifma_high(sum->high, a, b);
    sum->low = ifma_low(sum->low, a, b);
}

INLINE void sum_add_stored(Sum *sum, const uint64_t *a, Vec b) {
    sum_add_product(sum, words_load(a), b);
}

INLINE void sum_add(Sum *sum, Vec a) {
    sum->low += a;
}

INLINE Vec sum_total(Sum sum, const SumLimits *limits, const Modulus *m) {
    (void)limits;
    return vec_times(sum.high + (sum.low >> 52), m->radix, m) + vec_reduce(sum.low, m);
}

/* The multipliers are unsigned. */
enum {
    CENTRED_BITS_SAVED = 0
};

INLINE Vec vec_centre(Vec x, const Modulus *m) {
    (void)m;
    return x;
}

#endif

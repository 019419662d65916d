/* Exact modular arithmetic on whole numbers held in doubles. Include a vector.h first.
 *
 * A product is a rounded high part and, from a fused multiply-add, its exact error. A Vec is any
 * representative of its residue; a "lazy" one is at most 2^51 in magnitude. */
#ifndef AEGIS_KERNELS_SIMD_ARITHMETIC_FMA_H
#define AEGIS_KERNELS_SIMD_ARITHMETIC_FMA_H

#include <string.h>

#include "base/integers.h"
#include "kernels/kernels.h"
#include "kernels/modular.h"

enum {
    FACTOR_WORDS = 1
};

/* Adding this to a number below 2^51 in magnitude rounds it to a whole one. */
#define ROUNDER 0x1.8p52

typedef Reals Vec;
typedef Reals Factor;

typedef struct {
    Reals q, reciprocal;
    Reals offset; /* the multiple of q just below ROUNDER */
} Modulus;

/* A narrow prime leaves room for a whole forward transform without a reduction. */
INLINE bool is_narrow(const Prime *prime) {
    return prime->q <= (UINT64_C(1) << 51) / 100;
}

static void prepare(Prime *prime) {
    prime->constants[0] = (uint64_t)ROUNDER / prime->q * prime->q;
}

/* Factors are centred, except that a narrow prime's forward ones are in [q, 2q). */
static void make_factors(const Prime *prime, uint64_t *factors, size_t count, bool forward) {
    bool raised = forward && is_narrow(prime);
    for (size_t i = 0; i < count; i++) {
        double factor =
            (double)(raised ? (int64_t)(factors[i] + prime->q) : mod_centre(factors[i], prime->q));
        memcpy(&factors[i], &factor, sizeof factor);
    }
}

INLINE Modulus modulus_of(const Prime *prime) {
    return (Modulus){reals_broadcast((double)(int64_t)prime->q), reals_broadcast(prime->reciprocal),
                     reals_broadcast((double)(int64_t)prime->constants[0])};
}

INLINE Factor factor_load(const uint64_t *at, size_t companion, uint32_t log_count) {
    (void)companion;
    return (Factor)words_load_cyclic(at, log_count);
}

/* Between whole numbers in [0, 2^52) in their three forms. */
INLINE Vec vec_from_words(Words x) {
    return reals_from_words(x);
}

INLINE Words vec_to_words(Vec x) {
    return words_from_reals(x);
}

INLINE Vec vec_from_reals(Reals x) {
    return x;
}

INLINE Reals vec_to_reals(Vec x) {
    return x;
}

INLINE Reals nearest_quotient(Reals x, const Modulus *m) {
    return reals_mul_add(x, m->reciprocal, reals_broadcast(ROUNDER)) - ROUNDER;
}

/* From at most 2^53 to at most q/2 + 1 in magnitude. */
INLINE Vec vec_reduce(Vec x, const Modulus *m) {
    return reals_sub_mul(x, nearest_quotient(x, m), m->q);
}

/* Any Vec, into [0, q). */
INLINE Vec vec_residue(Vec x, const Modulus *m) {
    return reals_raise_negative(vec_reduce(x, m), m->q);
}

/* For |x| < 2^52 and a centred w, gives at most q (1/2 + |x| / 2^53) in magnitude. */
INLINE Vec vec_times(Vec x, Factor w, const Modulus *m) {
    Reals high = x * w;
    return reals_sub_mul(high, nearest_quotient(high, m), m->q) + reals_mul_sub(x, w, high);
}

/* An inverse transform's output times an inverse factor, in [0, q). */
INLINE Vec vec_scaled_residue(Vec x, Factor w, const Modulus *m) {
    return reals_raise_negative(vec_times(x, w, m), m->q);
}

/* Prepares a residue, or the total of a Sum, for the forward transform. */
INLINE Vec forward_enter(Vec x, const Modulus *m, bool narrow) {
    return narrow ? x + m->offset : x;
}

/* (x + w y, x - w y). `stage` counts from 0 within a run of at most four stages.
 *
 * Narrow: values stay in [2^52, 2^53) and w is above q, so the quotient is at least 2^52 and needs
 * no rounding step. It is off by at most 5, so 17 stages stray at most 85 q from the offset, which
 * both outputs inherit from x.
 * Wide: x is reduced at stage 0, and the bounds at q = 2^50 are then 1.5, 2.2, 3.0 and 3.9 q. */
INLINE void forward_butterfly(Vec *x, Vec *y, Factor w, const Modulus *m, bool narrow,
                              uint32_t stage) {
    Vec product;
    if (narrow) {
        Reals high = *y * w;
        product = reals_sub_mul(high, high * m->reciprocal, m->q) + reals_mul_sub(*y, w, high);
    } else {
        product = vec_times(*y, w, m);
    }
    Vec base = !narrow && stage == 0 ? vec_reduce(*x, m) : *x;
    *x = base + product;
    *y = base - product;
}

/* (x + y, w (x - y)). `stage` counts from 0 within a run of at most seven stages, which takes and
 * gives values below q in magnitude. Sums double, and must stay below 2^52. */
INLINE void inverse_butterfly(Vec *x, Vec *y, Factor w, const Modulus *m, bool narrow,
                              uint32_t stage, bool last) {
    Vec sum = *x + *y;
    *y = vec_times(*x - *y, w, m);
    *x = last || (!narrow && stage % 2) ? vec_reduce(sum, m) : sum;
}

/* An unreduced sum of products. `high` starts at an anchor so large that it stays in one binade:
 * each addition to it is then undone exactly, which yields the rounding error for `low`. */
typedef struct {
    Reals high, low;
} Sum;

typedef struct {
    Reals anchor;
    uint32_t capacity; /* the terms that a Sum takes, at least 4 */
} SumLimits;

/* For products below 2^bits, bits <= 100. The anchor 1.5 * 2^e leaves 2^(e - 1) for the products,
 * and their errors, each at most 2^(e - 53), add up to at most 2^52. */
INLINE SumLimits sum_limits(uint32_t bits) {
    uint32_t e = (106 + bits) / 2;
    return (SumLimits){(Reals)words_broadcast((uint64_t)(1023 + e) << 52 | UINT64_C(1) << 51),
                       UINT32_C(1) << min_u32(e - 1 - bits, 16)};
}

/* From a lazy value. */
INLINE Sum sum_start(Vec x, const SumLimits *limits) {
    return (Sum){limits->anchor, x};
}

INLINE void sum_add_product(Sum *sum, Vec a, Vec b) {
    Reals high = reals_mul_add(a, b, sum->high);
    sum->low += reals_mul_add(a, b, sum->high - high);
    sum->high = high;
}

/* The same for work words in memory. A fused multiply-add overwrites one of its inputs, and a
 * second load costs less than the copy of a register that the compiler would choose. */
INLINE void sum_add_stored(Sum *sum, const uint64_t *a, Vec b) {
    const volatile StoredWords *stored = (const volatile StoredWords *)a;
    Reals high = reals_mul_add((Reals)*stored, b, sum->high);
    sum->low += reals_mul_add((Reals)*stored, b, sum->high - high);
    sum->high = high;
}

/* Adds a residue as one term. The limits must allow a product of two. */
INLINE void sum_add(Sum *sum, Vec a) {
    sum->low += a;
}

/* Lazy: at most q/2 + 3 |sum| / 2^53 in magnitude, which for a narrow prime is below 2^48. */
INLINE Vec sum_total(Sum sum, const SumLimits *limits, const Modulus *m) {
    Reals high = sum.high - limits->anchor;
    return reals_sub_mul(high, reals_round((high + sum.low) * m->reciprocal), m->q) + sum.low;
}

/* A residue as an operand of at most 2^(bits - CENTRED_BITS_SAVED) in magnitude. */
enum {
    CENTRED_BITS_SAVED = 1
};

INLINE Vec vec_centre(Vec x, const Modulus *m) {
    return vec_reduce(x, m);
}

#endif

/* Arithmetic modulo a prime q below 2^50. The 14 spare bits let most reductions wait. */
#ifndef AEGIS_KERNELS_CUDA_ARITHMETIC_CUH
#define AEGIS_KERNELS_CUDA_ARITHMETIC_CUH

#include "kernels/cuda/dialect.cuh"
#include "kernels/cuda/jobs.h"

typedef unsigned __int128 Wide;

static DEVICE uint32_t smaller(uint32_t a, uint32_t b) {
    return a < b ? a : b;
}

static DEVICE uint32_t low_32(uint64_t x) {
    return (uint32_t)x;
}

static DEVICE uint32_t high_32(uint64_t x) {
    return (uint32_t)(x >> 32);
}

static DEVICE uint64_t product_32(uint32_t a, uint32_t b) {
    return (uint64_t)a * b;
}

/* Any x, to [0, 4q): x * value - quotient * q, as nine 32-bit products. Leaving the low partial
 * products out of Shoup's quotient makes it at most 2 too small. */
static DEVICE uint64_t multiply_lazy(uint64_t x, Factor factor, uint64_t q) {
    uint64_t quotient = product_32(high_32(x), high_32(factor.quotient)) +
                        PRODUCT_HIGH(high_32(x), low_32(factor.quotient)) +
                        PRODUCT_HIGH(low_32(x), high_32(factor.quotient));
    uint64_t minus_q = 0 - q;
    uint64_t low =
        product_32(low_32(x), low_32(factor.value)) + product_32(low_32(quotient), low_32(minus_q));
    uint32_t high = high_32(low) + high_32(x) * low_32(factor.value) +
                    low_32(x) * high_32(factor.value) + high_32(quotient) * low_32(minus_q) +
                    low_32(quotient) * high_32(minus_q);
    return (uint64_t)high << 32 | low_32(low);
}

static DEVICE uint64_t subtract_if_reached(uint64_t x, uint64_t bound) {
    return x >= bound ? x - bound : x;
}

/* From [0, 8q) to [0, q). */
static DEVICE uint64_t reduce_small(uint64_t x, uint64_t q) {
    return subtract_if_reached(subtract_if_reached(subtract_if_reached(x, 4 * q), 2 * q), q);
}

/* Any x, to [0, 2q). */
static DEVICE uint64_t reduce_lazy(uint64_t x, const Modulus &modulus) {
    return x - __umul64hi(x, modulus.ratio) * modulus.q;
}

static DEVICE uint64_t reduce(uint64_t x, const Modulus &modulus) {
    return subtract_if_reached(reduce_lazy(x, modulus), modulus.q);
}

/* Any x, to [0, 2q]. */
static DEVICE uint64_t reduce_signed_lazy(int64_t x, const Modulus &modulus) {
    uint64_t magnitude = reduce_lazy(x < 0 ? 0 - (uint64_t)x : (uint64_t)x, modulus);
    return x < 0 ? 2 * modulus.q - magnitude : magnitude;
}

static DEVICE uint64_t reduce_wide(Wide x, const Modulus &modulus) {
    uint64_t high = multiply_lazy((uint64_t)(x >> 64), modulus.word, modulus.q);
    return reduce_small(high + reduce_lazy((uint64_t)x, modulus), modulus.q);
}

/* Montgomery's x / 2^64 mod q, at most x / 2^64 + q. */
static DEVICE uint64_t reduce_montgomery_lazy(Wide x, const Modulus &modulus) {
    return (uint64_t)(x >> 64) + modulus.q - __umul64hi((uint64_t)x * modulus.inverse, modulus.q);
}

static DEVICE uint64_t multiply(uint64_t a, uint64_t b, const Modulus &modulus) {
    return reduce_wide((Wide)a * b, modulus);
}

/* A word below 2^50 in halves. */
struct alignas(8) Split {
    uint32_t low, high;
};

static DEVICE Split split(uint64_t x) {
    return {(uint32_t)x & ((1u << SPLIT_BITS) - 1), (uint32_t)(x >> SPLIT_BITS)};
}

/* A sum of up to 2^13 products, each three 32-bit multiply-adds with no carry (Karatsuba). `both`
 * may wrap: only its excess over the other two is used. */
struct SplitSum {
    uint64_t low, both, high;

    DEVICE void add(Split a, Split b) {
        low += product_32(a.low, b.low);
        both += product_32(a.low + a.high, b.low + b.high);
        high += product_32(a.high, b.high);
    }

    DEVICE Wide total() const {
        return low + ((Wide)(both - low - high) << SPLIT_BITS) + ((Wide)high << 2 * SPLIT_BITS);
    }
};

#endif

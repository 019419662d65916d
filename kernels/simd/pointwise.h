/* Kernels that stream over their operands once. */
#ifndef AEGIS_KERNELS_SIMD_POINTWISE_H
#define AEGIS_KERNELS_SIMD_POINTWISE_H

#include "kernels/modular.h"
#include "kernels/simd/access.h"

enum {
    PERMUTE_AHEAD_WORDS = 256
};

/* x + 2^63 is unsigned, and splits into two halves that are small enough to be operands. */
static void reduce_signed(const Prime *prime, uint64_t *dst, const int64_t *src, size_t words) {
    Modulus m = modulus_of(prime);
    SumLimits limits = sum_limits(32 + prime->bits);
    uint64_t radix = (UINT64_C(1) << 32) % prime->q;
    Vec high_weight = residue_broadcast(radix);
    Words bias = words_broadcast(mod_from_signed(INT64_MIN, prime->q));
    for (size_t at = 0; at < words; at += SUM_WORDS) {
        Sum sums[SUM_VECTORS];
        UNROLLED for (size_t i = 0; i < SUM_VECTORS; i++) {
            Words x = words_load((const uint64_t *)src + at + i * LANES) ^ (UINT64_C(1) << 63);
            sums[i] = sum_start(vec_from_words((x & UINT32_MAX) + bias), &limits);
            sum_add_product(&sums[i], vec_from_words(x >> 32), high_weight);
        }
        stream_words(dst + at);
        sums_store(dst + at, sums, &limits, &m);
    }
}

INLINE void sums_add_product(Sum *sums, Product product, size_t at) {
    const uint64_t *a = product.a + at;
    stream_words(a);
    if (!product.b) {
        UNROLLED for (size_t i = 0; i < SUM_VECTORS; i++)
            sum_add(&sums[i], residue_load(a + i * LANES));
    } else if (product.shift == 0) {
        const uint64_t *b = product.b + at;
        stream_words(b);
        UNROLLED for (size_t i = 0; i < SUM_VECTORS; i++)
            sum_add_product(&sums[i], residue_load(a + i * LANES), residue_load(b + i * LANES));
    } else if ((size_t)1 << product.shift >= SUM_WORDS) {
        Vec b = residue_broadcast(product.b[at >> product.shift]);
        UNROLLED for (size_t i = 0; i < SUM_VECTORS; i++)
            sum_add_product(&sums[i], residue_load(a + i * LANES), b);
    } else {
        UNROLLED for (size_t i = 0; i < SUM_VECTORS; i++)
            sum_add_product(&sums[i], residue_load(a + i * LANES),
                            residue_load_shifted(product.b, at + i * LANES, product.shift));
    }
}

static void sum_products(const Prime *prime, uint64_t *dst, size_t words, const Product *products,
                         uint32_t count) {
    Modulus m = modulus_of(prime);
    SumLimits limits = sum_limits(2 * prime->bits);
    for (size_t at = 0; at < words; at += SUM_WORDS) {
        Sum sums[SUM_VECTORS];
        sums_clear(sums, &limits);
        uint32_t room = limits.capacity;
        for (uint32_t i = 0; i < count; i++) {
            sums_make_room(sums, &room, &limits, &m);
            sums_add_product(sums, products[i], at);
        }
        stream_words(dst + at);
        sums_store(dst + at, sums, &limits, &m);
    }
}

static void permute_add(const Prime *prime, uint64_t *dst, const uint64_t *src, size_t words,
                        const Permutation *permutation, const uint64_t *addend) {
    Words q = words_broadcast(prime->q);
    Permutation p = *permutation;
    for (size_t at = 0; at < words; at += LANES) {
        __builtin_prefetch(prefetch_address(dst, at + PERMUTE_AHEAD_WORDS));
        if (addend)
            __builtin_prefetch(prefetch_address(addend, at + PERMUTE_AHEAD_WORDS));
        uint32_t source = p.sources[at / 8] & p.mask;
        Words moved = words_load_picked(src + (source & ~7U), &p.lanes[source & 7][at % 8]);
        if (addend)
            moved = words_trim(moved + words_load(addend + at), q);
        words_store(dst + at, moved);
    }
}

#endif

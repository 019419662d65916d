/* Ciphertexts times a matrix of periodic plaintexts.
 *
 * The work goes strip by strip: a few words of both polys of every ciphertext. Those lie a multiple
 * of N words apart and would fight over a few cache sets, so a strip is first packed. Packing the
 * next strip is spread over the rows of this one, which hides the wait for memory. */
#ifndef AEGIS_KERNELS_SIMD_MATMUL_H
#define AEGIS_KERNELS_SIMD_MATMUL_H

#include <string.h>

#include "kernels/simd/access.h"

#define STRIP_VECTORS (SUM_VECTORS / 2)
#define STRIP_WORDS (STRIP_VECTORS * LANES)

enum {
    LOG_LONG_RUN = 5, /* from here on, a strip has one weight for each plaintext */
    PACK_AHEAD = 16   /* plaintexts */
};

typedef struct {
    MatrixProduct product;
    Modulus modulus;
    SumLimits limits;
    size_t n;
    const uint64_t *weights; /* for long runs: [rows][columns][MATRIX_MAX_RUNS] work words */
} Matmul;

/* Where vector i of a strip lies in a ciphertext. */
INLINE size_t strip_offset(const Matmul *mm, size_t i) {
    return i / STRIP_VECTORS * mm->n + i % STRIP_VECTORS * LANES;
}

INLINE void prefetch_strip(const Matmul *mm, const uint64_t *words, size_t offset) {
    prefetch_words(words, offset, STRIP_WORDS);
    prefetch_words(words, offset + mm->n, STRIP_WORDS);
}

INLINE void pack_weights(const Matmul *mm, uint64_t *weights) {
    const MatrixProduct *p = &mm->product;
    size_t runs = ((p->words - 1) >> p->shift) + 1;
    for (size_t row = 0; row < p->rows; row++)
        for (size_t column = 0; column < p->columns; column++, weights += MATRIX_MAX_RUNS) {
            const uint64_t *plain =
                p->plain + row * p->plain_row_stride + column * p->plain_column_stride;
            prefetch_line(plain, PACK_AHEAD * p->plain_column_stride);
            if (runs < MATRIX_MAX_RUNS) {
                for (size_t i = 0; i < MATRIX_MAX_RUNS; i++)
                    weights[i] = plain[i & (runs - 1)];
                plain = weights;
            }
            UNROLLED for (size_t i = 0; i < MATRIX_MAX_RUNS; i += LANES)
                vec_store(weights + i, vec_centre(residue_load(plain + i), &mm->modulus));
        }
}

INLINE void pack_columns(const Matmul *mm, uint64_t *strip, size_t at, size_t begin, size_t end) {
    for (size_t column = begin; column < end; column++) {
        const uint64_t *src = mm->product.src + column * mm->product.stride + at;
        UNROLLED for (size_t i = 0; i < SUM_VECTORS; i++)
            vec_store(strip + column * SUM_WORDS + i * LANES,
                      vec_centre(residue_load(src + strip_offset(mm, i)), &mm->modulus));
    }
}

INLINE void add_column_short(const Matmul *mm, Sum *sums, const uint64_t *packed, size_t row,
                             size_t column, size_t at) {
    const MatrixProduct *p = &mm->product;
    const uint64_t *plain = p->plain + row * p->plain_row_stride + column * p->plain_column_stride;
    /* The same column of the next row, or of the first row in the next strip. */
    const uint64_t *next = row + 1 < p->rows ? plain + p->plain_row_stride
                                             : p->plain + column * p->plain_column_stride;
    size_t next_at = row + 1 < p->rows ? at : at + STRIP_WORDS;
    for (size_t i = 0; i < STRIP_WORDS; i += (size_t)LINE_WORDS << p->shift)
        prefetch_line(next, (next_at + i) >> p->shift);
    UNROLLED for (size_t i = 0; i < STRIP_VECTORS; i++) {
        Vec weight = residue_load_shifted(plain, at + i * LANES, p->shift);
        sum_add_product(&sums[i], vec_load(packed + i * LANES), weight);
        sum_add_product(&sums[STRIP_VECTORS + i], vec_load(packed + STRIP_WORDS + i * LANES),
                        weight);
    }
}

INLINE void multiply_row(const Matmul *mm, const uint64_t *strip, size_t row, size_t at,
                         bool long_runs) {
    const MatrixProduct *p = &mm->product;
    uint64_t *dst = p->dst + row * p->stride + at;
    Sum sums[SUM_VECTORS];
    sums_clear(sums, &mm->limits);
    if (p->accumulate) {
        UNROLLED for (size_t i = 0; i < SUM_VECTORS; i++) sums[i] =
            sum_start(residue_load(dst + strip_offset(mm, i)), &mm->limits);
    }
    if (long_runs) {
        const uint64_t *weights =
            mm->weights + row * p->columns * MATRIX_MAX_RUNS + (at >> p->shift);
        sums_add_weighted(sums, (Weighted){strip, weights, SUM_WORDS, MATRIX_MAX_RUNS, false},
                          p->columns, &mm->limits, &mm->modulus);
    } else {
        uint32_t room = mm->limits.capacity;
        for (size_t column = 0; column < p->columns; column++) {
            sums_make_room(sums, &room, &mm->limits, &mm->modulus);
            add_column_short(mm, sums, strip + column * SUM_WORDS, row, column, at);
        }
    }
    UNROLLED for (size_t i = 0; i < SUM_VECTORS; i++) residue_store(
        dst + strip_offset(mm, i), sum_total(sums[i], &mm->limits, &mm->modulus), &mm->modulus);
}

INLINE void multiply_strips(const Matmul *mm, uint64_t *strip, uint64_t *next, bool long_runs) {
    const MatrixProduct *p = &mm->product;
    size_t share = ceil_div(p->columns, p->rows);
    pack_columns(mm, strip, 0, 0, p->columns);
    for (size_t at = 0; at < p->words; at += STRIP_WORDS) {
        size_t unpacked = at + STRIP_WORDS < p->words ? 0 : p->columns;
        for (size_t row = 0; row < p->rows; row++) {
            size_t end = unpacked + share < p->columns ? unpacked + share : p->columns;
            for (size_t column = unpacked; column < end; column++)
                prefetch_strip(mm, p->src, column * p->stride + at + STRIP_WORDS);
            prefetch_strip(mm, p->dst,
                           row + 1 < p->rows ? (row + 1) * p->stride + at : at + STRIP_WORDS);
            multiply_row(mm, strip, row, at, long_runs);
            pack_columns(mm, next, at + STRIP_WORDS, unpacked, end);
            unpacked = end;
        }
        uint64_t *done = strip;
        strip = next;
        next = done;
    }
}

static void matmul(const Prime *prime, const MatrixProduct *product, uint64_t *scratch) {
    bool long_runs = product->shift >= LOG_LONG_RUN;
    uint64_t *next = scratch + product->columns * SUM_WORDS;
    uint64_t *weights = next + product->columns * SUM_WORDS;
    uint32_t bits = 2 * prime->bits - (long_runs ? 2 : 1) * CENTRED_BITS_SAVED;
    Matmul mm = {*product, modulus_of(prime), sum_limits(bits), product->poly_stride, weights};
    if (long_runs) {
        pack_weights(&mm, weights);
        multiply_strips(&mm, scratch, next, true);
    } else {
        multiply_strips(&mm, scratch, next, false);
    }
}

#endif

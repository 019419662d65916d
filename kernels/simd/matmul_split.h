/* The matrix product in doubles at two multiply-adds a term, not four, for primes of about 36 bits.
 *
 * A sum of up to 16 products of centred residues is formed twice: plainly, which is off by less
 * than 2^24, and from the operands' low 25 bits, which is exact and right modulo 2^25. Together
 * they fix the true sum. The layout follows kernels/simd/matmul.h, with one poly to a strip. */
#ifndef AEGIS_KERNELS_SIMD_MATMUL_SPLIT_H
#define AEGIS_KERNELS_SIMD_MATMUL_SPLIT_H

#include "kernels/simd/matmul.h"

enum {
    SPLIT_TERMS = 16,
    SPLIT_ROWS = 4,
    SPLIT_MIN_COLUMNS = 8,
    SPLIT_VECTORS = SPLIT_ROWS * STRIP_VECTORS,
    FETCHES_A_PASS = 2
};

/* Products are below 1.07 * 2^70, so 16 additions round by at most 109 * 2^17 in all. */
#define SPLIT_MAX_PRIME (UINT64_C(33) << 31)

typedef struct {
    MatrixProduct product;
    Modulus modulus;
    size_t n, blocks;
    size_t run_stride; /* of the weights */
    uint64_t *weights; /* [run][whole, low][block of rows][column][SPLIT_ROWS] */
} Split;

/* Strips of single ciphertexts that are to be prefetched, a few before each pass over a block. */
typedef struct {
    const uint64_t *strips[MATRIX_MAX_SIDE + SPLIT_ROWS];
    size_t count, done;
} Fetches;

INLINE void fetch_some(Fetches *fetches, size_t most) {
    for (; most > 0 && fetches->done < fetches->count; most--)
        prefetch_words(fetches->strips[fetches->done++], 0, STRIP_WORDS);
}

/* x modulo 2^25, centred, for |x| < 2^76. */
INLINE Reals low_bits(Reals x) {
    return x - ((x + ROUNDER * 0x1p25) - ROUNDER * 0x1p25);
}

/* The rows that fill up the last block repeat the last row. */
INLINE void split_weights(const Split *split) {
    const MatrixProduct *p = &split->product;
    size_t run_stride = split->run_stride;
    size_t runs = ((p->words - 1) >> p->shift) + 1;
    size_t entries = split->blocks * p->columns * SPLIT_ROWS;
    for (size_t row = 0; row < split->blocks * SPLIT_ROWS; row++) {
        const uint64_t *plain = p->plain + min_u32(row, p->rows - 1) * p->plain_row_stride;
        uint64_t *weight =
            split->weights + row / SPLIT_ROWS * p->columns * SPLIT_ROWS + row % SPLIT_ROWS;
        for (size_t column = 0; column < p->columns; column++, plain += p->plain_column_stride) {
            prefetch_line(plain, PACK_AHEAD * p->plain_column_stride);
            for (size_t run = 0; run < runs; run++)
                weight[run * run_stride + column * SPLIT_ROWS] = plain[run];
        }
    }
    for (size_t run = 0; run < runs; run++)
        for (size_t i = 0; i < entries; i += LANES) {
            uint64_t *weights = split->weights + run * run_stride + i;
            Reals whole = vec_centre(residue_load(weights), &split->modulus);
            vec_store(weights, whole);
            vec_store(weights + run_stride / 2, low_bits(whole));
        }
}

/* A strip is [column][whole, low][STRIP_WORDS]. */
INLINE void split_columns(const Split *split, uint64_t *strip, size_t at, size_t begin,
                          size_t end) {
    for (size_t column = begin; column < end; column++) {
        const uint64_t *src = split->product.src + column * split->product.stride + at;
        UNROLLED for (size_t i = 0; i < STRIP_WORDS; i += LANES) {
            Reals whole = vec_centre(residue_load(src + i), &split->modulus);
            vec_store(strip + column * 2 * STRIP_WORDS + i, whole);
            vec_store(strip + (column * 2 + 1) * STRIP_WORDS + i, low_bits(whole));
        }
    }
}

INLINE void accumulate_block(Reals *sums, const uint64_t *strip, const uint64_t *weights,
                             size_t columns) {
    for (; columns > 0; columns--, strip += 2 * STRIP_WORDS, weights += SPLIT_ROWS) {
        Reals words[STRIP_VECTORS];
        vecs_load(words, STRIP_VECTORS, strip, LANES);
        UNROLLED for (size_t i = 0; i < SPLIT_VECTORS; i++) sums[i] = reals_mul_add(
            words[i % STRIP_VECTORS], (Reals)words_broadcast(weights[i / STRIP_VECTORS]), sums[i]);
    }
}

/* Adds SPLIT_ROWS rows of the product to `totals`. */
INLINE void multiply_block(const Split *split, uint64_t *totals, const uint64_t *strip,
                           const uint64_t *weights, Fetches *fetches) {
    const Modulus *m = &split->modulus;
    for (uint32_t first = 0; first < split->product.columns; first += SPLIT_TERMS) {
        size_t columns = min_u32(SPLIT_TERMS, split->product.columns - first);
        Reals sums[SPLIT_VECTORS];
        UNROLLED for (size_t i = 0; i < SPLIT_VECTORS; i++) sums[i] = (Reals){0};
        fetch_some(fetches, FETCHES_A_PASS);
        accumulate_block(sums, strip, weights, columns);
        UNROLLED for (size_t i = 0; i < SPLIT_VECTORS; i++) {
            Reals reduced = reals_sub_mul(sums[i], nearest_quotient(sums[i], m), m->q);
            vec_store(totals + i * LANES, vec_load(totals + i * LANES) + reduced);
            sums[i] = ((sums[i] + ROUNDER * 0x1p25) - ROUNDER * 0x1p25) - sums[i];
        }
        fetch_some(fetches, FETCHES_A_PASS);
        accumulate_block(sums, strip + STRIP_WORDS, weights + split->run_stride / 2, columns);
        UNROLLED for (size_t i = 0; i < SPLIT_VECTORS; i++)
            vec_store(totals + i * LANES, vec_load(totals + i * LANES) + low_bits(sums[i]));
        strip += SPLIT_TERMS * 2 * STRIP_WORDS;
        weights += SPLIT_TERMS * SPLIT_ROWS;
    }
    fetch_some(fetches, SIZE_MAX);
}

INLINE void store_block(const Split *split, const uint64_t *totals, size_t block, size_t at) {
    const MatrixProduct *p = &split->product;
    for (size_t row = block * SPLIT_ROWS; row < min_u32((block + 1) * SPLIT_ROWS, p->rows); row++) {
        uint64_t *dst = p->dst + row * p->stride + at;
        UNROLLED for (size_t i = 0; i < STRIP_WORDS; i += LANES) {
            Reals total = vec_load(totals + row % SPLIT_ROWS * STRIP_WORDS + i);
            residue_store(dst + i, p->accumulate ? total + residue_load(dst + i) : total,
                          &split->modulus);
        }
    }
}

/* Multiplies the strip at word `at`, and packs the one at `next_at` unless `next` is NULL. */
INLINE void multiply_split_strip(const Split *split, const uint64_t *strip, size_t at,
                                 uint64_t *next, size_t next_at) {
    const MatrixProduct *p = &split->product;
    const uint64_t *weights =
        split->weights + ((at & (split->n - 1)) >> p->shift) * split->run_stride;
    size_t share = next ? ceil_div(p->columns, split->blocks) : 0;
    for (size_t block = 0; block < split->blocks; block++) {
        size_t begin = min_u32(block * share, p->columns);
        size_t end = min_u32(begin + share, p->columns);
        Fetches fetches;
        fetches.count = fetches.done = 0;
        for (size_t column = begin; column < end; column++)
            fetches.strips[fetches.count++] = p->src + column * p->stride + next_at;
        for (size_t row = block * SPLIT_ROWS; row < min_u32((block + 1) * SPLIT_ROWS, p->rows);
             row++)
            fetches.strips[fetches.count++] = p->dst + row * p->stride + at;
        _Alignas(64) uint64_t totals[SPLIT_VECTORS * LANES];
        UNROLLED for (size_t i = 0; i < SPLIT_VECTORS; i++)
            vec_store(totals + i * LANES, (Reals){0});
        multiply_block(split, totals, strip, weights + block * p->columns * SPLIT_ROWS, &fetches);
        store_block(split, totals, block, at);
        split_columns(split, next, next_at, begin, end);
    }
}

static void matmul_split(const Prime *prime, const MatrixProduct *product, uint64_t *scratch) {
    size_t strip_words = product->columns * 2 * STRIP_WORDS;
    uint32_t blocks = ceil_div(product->rows, SPLIT_ROWS);
    size_t lines = ceil_div(blocks * product->columns * SPLIT_ROWS, LINE_WORDS);
    Split split = {*product,
                   modulus_of(prime),
                   product->poly_stride,
                   blocks,
                   2 * (lines + 1) * LINE_WORDS,
                   scratch + 2 * strip_words};
    split_weights(&split);
    split_columns(&split, scratch, 0, 0, product->columns);
    size_t strips = 2 * product->words / STRIP_WORDS;
    for (size_t i = 0, at = 0; i < strips; i++) {
        size_t next_at = i + 1 == strips / 2 ? split.n : at + STRIP_WORDS;
        uint64_t *next = i + 1 < strips ? scratch + (i + 1) % 2 * strip_words : NULL;
        multiply_split_strip(&split, scratch + i % 2 * strip_words, at, next, next_at);
        at = next_at;
    }
}

static void matmul_in_doubles(const Prime *prime, const MatrixProduct *product, uint64_t *scratch) {
    if (prime->q <= SPLIT_MAX_PRIME && product->shift >= LOG_LONG_RUN &&
        product->rows >= SPLIT_ROWS && product->columns >= SPLIT_MIN_COLUMNS)
        matmul_split(prime, product, scratch);
    else
        matmul(prime, product, scratch);
}

#endif

/* RNS arithmetic behind one function table.
 *
 * A "residue" is a word in [0, q). "Work" words are half-transformed and in a variant's own form:
 * only that variant reads them. All variants give the same residues.
 *
 * To change base, a limb is cut into LIMB_ROWS rows of consecutive words. The NTT's outer four
 * stages combine the words of a column, and the others stay within a row. So a change of base
 * passes over memory three times, each time on pieces that fit the cache:
 *   rows:    inverse_row
 *   columns: gather_tile (finishes the inverse), scatter_tile (converts, starts the forward NTT)
 *   rows:    forward_row, and whatever uses its result. */
#ifndef AEGIS_KERNELS_KERNELS_H
#define AEGIS_KERNELS_KERNELS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/status.h"
#include "kernels/lookahead.h"

enum {
    KERNEL_LOG_UNIT = 6,
    KERNEL_UNIT = 1 << KERNEL_LOG_UNIT, /* every count of words is a multiple of this */
    LOG_LIMB_ROWS = 4,
    LIMB_ROWS = 1 << LOG_LIMB_ROWS,
    TILE_COLUMNS = 16,
    TILE_WORDS = LIMB_ROWS * TILE_COLUMNS,
    SHIFT_SCALAR = 31, /* the Product.shift at which every word has the same multiplier */
    MATRIX_MAX_SIDE = 64,
    MATRIX_MAX_RUNS = 8,
    /* Two packed strips, and the weights of every run in two parts. */
    MATRIX_SCRATCH_WORDS = MATRIX_MAX_SIDE * (2 * MATRIX_MAX_SIDE * MATRIX_MAX_RUNS + 256)
};

typedef struct {
    uint64_t q;
    uint32_t bits; /* q < 2^bits */
    uint32_t log_n;
    double reciprocal; /* 1.0 / q */
    uint64_t n_inverse;
    uint64_t constants[3]; /* the variant's own */

    /* Factor i is psi^reverse_bits(i), or its inverse. Node i of the transform's binary tree, with
     * children 2i and 2i + 1, uses factor i: a prefix serves a shorter transform. */
    const uint64_t *forward, *inverse;
    uint64_t first_roots[KERNEL_UNIT / 2]; /* the first forward factors, as residues */
} Prime;

/* The distance between rows of work words. The padding spreads a column over the cache's sets. */
static inline size_t work_pitch(uint32_t log_n) {
    return ((size_t)1 << (log_n - LOG_LIMB_ROWS)) + TILE_COLUMNS;
}

typedef struct {
    const Prime *prime;
    const uint64_t *work; /* a limb, each row from inverse_row */
    uint64_t scale[2];    /* one inverse factor, from make_factors */
    size_t pitch;         /* between its rows */
} TileSource;

/* Word i is a[i] * b[i >> shift], or a[i] alone if b is NULL. */
typedef struct {
    const uint64_t *a, *b;
    uint32_t shift;
} Product;

/* Moves aligned groups of 8 words. With s = sources[i / 8], word i comes from word
 * (s & mask & ~7) + lanes[s & 7][i & 7]. */
typedef struct {
    const uint32_t *sources;
    uint32_t mask;
    const uint64_t (*lanes)[8];
} Permutation;

/* For both polys, which are poly_stride words apart, and each i < words:
 *   dst[r * stride + i] (+)= sum over c of src[c * stride + i] * plain[r, c][i >> shift].
 * Neither side is above MATRIX_MAX_SIDE. `words` is a power of two, and for shift >= 5 it covers at
 * most MATRIX_MAX_RUNS runs. */
typedef struct {
    uint64_t *dst;
    const uint64_t *src, *plain;
    size_t stride, poly_stride, plain_row_stride, plain_column_stride;
    uint32_t rows, columns, words, shift;
    bool accumulate;
} MatrixProduct;

typedef struct {
    uint32_t factor_words; /* 1, or 2 if each factor has a companion */

    /* Fills prime->constants. */
    void (*prepare)(Prime *prime);
    /* Turns residues into factors, in place. Companions go to factors[count] and on. */
    void (*make_factors)(const Prime *prime, uint64_t *factors, size_t count, bool forward);

    /* In these four, dst may be src. */
    void (*reduce_signed)(const Prime *prime, uint64_t *dst, const int64_t *src, size_t words);
    void (*forward)(const Prime *prime, uint64_t *dst, const uint64_t *src, uint32_t log_size);
    /* Of N words. */
    void (*inverse)(const Prime *prime, uint64_t *dst, const uint64_t *src);
    /* Any number of products. dst may be an `a`, or a `b` with shift 0. */
    void (*sum_products)(const Prime *prime, uint64_t *dst, size_t words, const Product *products,
                         uint32_t count);

    /* The pointers are to the row itself. `ahead` may be NULL. */
    void (*inverse_row)(const Prime *prime, uint64_t *work, const uint64_t *src, uint32_t row,
                        Lookahead *ahead);
    void (*forward_row)(const Prime *prime, uint64_t *dst, const uint64_t *work, uint32_t row,
                        Lookahead *ahead);

    /* Fills `tile`, [count + 1][TILE_WORDS] work words, from TILE_COLUMNS columns starting at
     * `column`: y_i, which is N * scale_i times source i's coefficients, as a residue; and last
     * floor(0.5 + y_0 * (1.0 / q_0) + y_1 * (1.0 / q_1) + ...). */
    void (*gather_tile)(uint64_t *tile, const TileSource *sources, uint32_t count, size_t column);
    /* Starts the NTT of the sum of tile[i] * weights[i], for i < count, into the columns of a limb
     * at `work`. The tile's values are below 2^tile_bits. */
    void (*scatter_tile)(const Prime *prime, uint64_t *work, const uint64_t *tile,
                         const uint64_t *weights, uint32_t count, uint32_t tile_bits);

    /* dst = the permuted src + addend. `addend` may be NULL or dst. */
    void (*permute_add)(const Prime *prime, uint64_t *dst, const uint64_t *src, size_t words,
                        const Permutation *permutation, const uint64_t *addend);
    /* `scratch` has MATRIX_SCRATCH_WORDS. */
    void (*matmul)(const Prime *prime, const MatrixProduct *product, uint64_t *scratch);
} Kernels;

typedef struct {
    const char *name;
    const char *needs; /* CPU features, for messages */
    bool (*supported)(void);
    const Kernels *kernels;
} KernelVariant;

/* Every variant in this build, the preferred first. The last is the portable one. */
const KernelVariant *kernel_variants(uint32_t *count);

/* Picks from a list in that order: by name, or for NULL the first that is supported. */
MUST_USE Status kernel_variant_choose(const KernelVariant *variants, uint32_t count,
                                      const char *name, const KernelVariant **out);

extern const Kernels portable_kernels, avx2_kernels, avx512_kernels, avx512_ifma_kernels;

#endif

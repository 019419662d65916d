/* The plain kernels, which judge the others. Work words are residues too. */
#include <math.h>
#include <string.h>

#include "kernels/kernels.h"
#include "kernels/modular.h"

typedef unsigned __int128 Wide;

static void prepare(Prime *prime) {
    (void)prime;
}

/* The companion of w is floor(w 2^64 / q), for Shoup's multiplication. */
static void make_factors(const Prime *prime, uint64_t *factors, size_t count, bool forward) {
    (void)forward;
    for (size_t i = 0; i < count; i++)
        factors[count + i] = (uint64_t)(((Wide)factors[i] << 64) / prime->q);
}

static uint64_t times_factor(uint64_t x, uint64_t factor, uint64_t companion, uint64_t q) {
    uint64_t rest = x * factor - (uint64_t)(((Wide)x * companion) >> 64) * q;
    return rest >= q ? rest - q : rest;
}

/* Runs `stages` stages on the `size` words under `node`, from the longest stride down. */
static void forward_stages(const Prime *prime, uint64_t *words, size_t size, size_t node,
                           uint32_t stages) {
    const uint64_t q = prime->q;
    for (uint32_t stage = 0; stage < stages; stage++) {
        size_t half = size >> (stage + 1);
        const uint64_t *factor = prime->forward + (node << stage);
        for (uint64_t *x = words; x < words + size; x += 2 * half, factor++) {
            uint64_t w = factor[0];
            uint64_t companion = factor[(size_t)1 << prime->log_n];
            for (size_t i = 0; i < half; i++) {
                uint64_t product = times_factor(x[half + i], w, companion, q);
                x[half + i] = mod_sub(x[i], product, q);
                x[i] = mod_add(x[i], product, q);
            }
        }
    }
}

/* Undoes forward_stages, but for a factor of 2^stages. */
static void inverse_stages(const Prime *prime, uint64_t *words, size_t size, size_t node,
                           uint32_t stages) {
    const uint64_t q = prime->q;
    for (uint32_t stage = stages; stage-- > 0;) {
        size_t half = size >> (stage + 1);
        const uint64_t *factor = prime->inverse + (node << stage);
        for (uint64_t *x = words; x < words + size; x += 2 * half, factor++) {
            uint64_t w = factor[0];
            uint64_t companion = factor[(size_t)1 << prime->log_n];
            for (size_t i = 0; i < half; i++) {
                uint64_t difference = x[i] + q - x[half + i];
                x[i] = mod_add(x[i], x[half + i], q);
                x[half + i] = times_factor(difference, w, companion, q);
            }
        }
    }
}

static void reduce_signed(const Prime *prime, uint64_t *dst, const int64_t *src, size_t words) {
    for (size_t i = 0; i < words; i++)
        dst[i] = mod_from_signed(src[i], prime->q);
}

static void forward(const Prime *prime, uint64_t *dst, const uint64_t *src, uint32_t log_size) {
    memmove(dst, src, sizeof *dst << log_size);
    forward_stages(prime, dst, (size_t)1 << log_size, 1, log_size);
}

static void inverse(const Prime *prime, uint64_t *dst, const uint64_t *src) {
    size_t n = (size_t)1 << prime->log_n;
    for (size_t i = 0; i < n; i++)
        dst[i] = mod_mul(src[i], prime->n_inverse, prime->q);
    inverse_stages(prime, dst, n, 1, prime->log_n);
}

/* 128 bits hold 2^28 products. */
static void sum_products(const Prime *prime, uint64_t *dst, size_t words, const Product *products,
                         uint32_t count) {
    for (size_t i = 0; i < words; i++) {
        Wide sum = 0;
        for (const Product *p = products; p < products + count; p++)
            sum += (Wide)p->a[i] * (p->b ? p->b[i >> p->shift] : 1);
        dst[i] = (uint64_t)(sum % prime->q);
    }
}

static void inverse_row(const Prime *prime, uint64_t *work, const uint64_t *src, uint32_t row,
                        Lookahead *ahead) {
    (void)ahead;
    uint32_t log_size = prime->log_n - LOG_LIMB_ROWS;
    memcpy(work, src, sizeof *work << log_size);
    inverse_stages(prime, work, (size_t)1 << log_size, LIMB_ROWS + row, log_size);
}

static void forward_row(const Prime *prime, uint64_t *dst, const uint64_t *work, uint32_t row,
                        Lookahead *ahead) {
    (void)ahead;
    uint32_t log_size = prime->log_n - LOG_LIMB_ROWS;
    memcpy(dst, work, sizeof *dst << log_size);
    forward_stages(prime, dst, (size_t)1 << log_size, LIMB_ROWS + row, log_size);
}

static void gather_tile(uint64_t *tile, const TileSource *sources, uint32_t count, size_t column) {
    double wraps[TILE_WORDS];
    for (size_t i = 0; i < TILE_WORDS; i++)
        wraps[i] = 0.5;
    for (const TileSource *source = sources; source < sources + count; source++) {
        const Prime *prime = source->prime;
        for (size_t row = 0; row < LIMB_ROWS; row++)
            memcpy(tile + row * TILE_COLUMNS, source->work + row * source->pitch + column,
                   TILE_COLUMNS * sizeof *tile);
        inverse_stages(prime, tile, TILE_WORDS, 1, LOG_LIMB_ROWS);
        for (size_t i = 0; i < TILE_WORDS; i++) {
            tile[i] = times_factor(tile[i], source->scale[0], source->scale[1], prime->q);
            wraps[i] += (double)tile[i] * prime->reciprocal;
        }
        tile += TILE_WORDS;
    }
    for (size_t i = 0; i < TILE_WORDS; i++)
        tile[i] = (uint64_t)floor(wraps[i]);
}

static void scatter_tile(const Prime *prime, uint64_t *work, const uint64_t *tile,
                         const uint64_t *weights, uint32_t count, uint32_t tile_bits) {
    (void)tile_bits;
    uint64_t converted[TILE_WORDS];
    for (size_t i = 0; i < TILE_WORDS; i++) {
        Wide sum = 0;
        for (size_t source = 0; source < count; source++)
            sum += (Wide)tile[source * TILE_WORDS + i] * weights[source];
        converted[i] = (uint64_t)(sum % prime->q);
    }
    forward_stages(prime, converted, TILE_WORDS, 1, LOG_LIMB_ROWS);
    for (size_t row = 0; row < LIMB_ROWS; row++)
        memcpy(work + row * work_pitch(prime->log_n), converted + row * TILE_COLUMNS,
               TILE_COLUMNS * sizeof *work);
}

static void permute_add(const Prime *prime, uint64_t *dst, const uint64_t *src, size_t words,
                        const Permutation *permutation, const uint64_t *addend) {
    for (size_t i = 0; i < words; i++) {
        uint32_t source = permutation->sources[i / 8] & permutation->mask;
        uint64_t moved = src[(source & ~7U) + permutation->lanes[source & 7][i & 7]];
        dst[i] = addend ? mod_add(moved, addend[i], prime->q) : moved;
    }
}

static void matmul(const Prime *prime, const MatrixProduct *product, uint64_t *scratch) {
    (void)scratch;
    Product products[MATRIX_MAX_SIDE + 1];
    for (size_t poly = 0; poly < 2; poly++)
        for (size_t row = 0; row < product->rows; row++) {
            size_t offset = poly * product->poly_stride;
            uint64_t *dst = product->dst + row * product->stride + offset;
            const uint64_t *plain = product->plain + row * product->plain_row_stride;
            for (size_t column = 0; column < product->columns; column++)
                products[column] =
                    (Product){product->src + column * product->stride + offset,
                              plain + column * product->plain_column_stride, product->shift};
            products[product->columns] = (Product){.a = dst};
            sum_products(prime, dst, product->words, products,
                         product->columns + product->accumulate);
        }
}

const Kernels portable_kernels = {
    .factor_words = 2,
    .prepare = prepare,
    .make_factors = make_factors,
    .reduce_signed = reduce_signed,
    .forward = forward,
    .inverse = inverse,
    .sum_products = sum_products,
    .inverse_row = inverse_row,
    .forward_row = forward_row,
    .gather_tile = gather_tile,
    .scatter_tile = scatter_tile,
    .permute_add = permute_add,
    .matmul = matmul,
};

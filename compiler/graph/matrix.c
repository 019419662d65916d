#include "compiler/graph/matrix.h"

#include <stdlib.h>

/* Nothing here is encoded into a plan, so fused multiply-adds may move the last bit. */
#ifdef __clang__
#pragma clang fp contract(fast)
#else
#pragma GCC optimize("fp-contract=fast")
#endif

enum {
    TILE_COLUMNS = 4,
    BLOCK_ROWS = 64 /* of a: they stay in the second-level cache while the weights pass */
};

static size_t least(size_t a, size_t b) {
    return a < b ? a : b;
}

#define UNROLLED _Pragma("GCC unroll 8") for

/* A tile of tile_rows by TILE_COLUMNS sums lives in vector registers. Past the matrix's edge, a
 * tile repeats the last row or column and drops those sums. */
#define DEFINE_KERNELS(suffix, attributes, lanes, tile_rows)                                       \
    __attribute__((attributes)) static void tile_##suffix(const Product *p, size_t row,            \
                                                          size_t column) {                         \
        typedef double Vector __attribute__((vector_size((lanes)*8), aligned(8), may_alias));      \
        const double *a[tile_rows], *b[TILE_COLUMNS];                                              \
        Vector sums[tile_rows][TILE_COLUMNS];                                                      \
        UNROLLED(size_t r = 0; r < (tile_rows); r++) {                                             \
            a[r] = p->a + least(row + r, p->rows - 1) * p->a_stride;                               \
            UNROLLED(size_t c = 0; c < TILE_COLUMNS; c++)                                          \
            sums[r][c] = (Vector){0};                                                              \
        }                                                                                          \
        UNROLLED(size_t c = 0; c < TILE_COLUMNS; c++)                                              \
        b[c] = p->b + least(column + c, p->columns - 1) * p->b_stride;                             \
        size_t whole = p->depth - p->depth % (lanes);                                              \
        for (size_t i = 0; i < whole; i += (lanes))                                                \
            UNROLLED(size_t r = 0; r < (tile_rows); r++)                                           \
        UNROLLED(size_t c = 0; c < TILE_COLUMNS; c++)                                              \
        sums[r][c] += *(const Vector *)(a[r] + i) * *(const Vector *)(b[c] + i);                   \
        UNROLLED(size_t r = 0; r < (tile_rows); r++) {                                             \
            UNROLLED(size_t c = 0; c < TILE_COLUMNS; c++) {                                        \
                double sum = sums[r][c][0];                                                        \
                UNROLLED(size_t lane = 1; lane < (lanes); lane++)                                  \
                sum += sums[r][c][lane];                                                           \
                for (size_t i = whole; i < p->depth; i++)                                          \
                    sum += a[r][i] * b[c][i];                                                      \
                if (row + r < p->rows && column + c < p->columns)                                  \
                    p->out[(row + r) * p->out_stride + column + c] = sum;                          \
            }                                                                                      \
        }                                                                                          \
    }                                                                                              \
                                                                                                   \
    __attribute__((attributes)) static void multiply_##suffix(const Product *p) {                  \
        for (size_t column = 0; column < p->columns; column += TILE_COLUMNS)                       \
            for (size_t row = 0; row < p->rows; row += (tile_rows))                                \
                tile_##suffix(p, row, column);                                                     \
    }                                                                                              \
                                                                                                   \
    __attribute__((attributes)) static void widen_##suffix(const float *from, size_t count,        \
                                                           double *to) {                           \
        size_t i = 0;                                                                              \
        for (; i + 16 <= count; i += 16)                                                           \
            for (size_t lane = 0; lane < 16; lane++)                                               \
                to[i + lane] = from[i + lane];                                                     \
        for (; i < count; i++)                                                                     \
            to[i] = from[i];                                                                       \
    }

typedef struct {
    void (*multiply)(const Product *product);
    void (*widen)(const float *from, size_t count, double *to);
} Kernels;

DEFINE_KERNELS(portable, , 2, 3)
#ifdef __x86_64__
DEFINE_KERNELS(avx2, target("avx2,fma"), 4, 3)
DEFINE_KERNELS(avx512, target("avx512f"), 8, 4)
#endif

static Kernels best_kernels(void) {
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx512f"))
        return (Kernels){multiply_avx512, widen_avx512};
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        return (Kernels){multiply_avx2, widen_avx2};
#endif
    return (Kernels){multiply_portable, widen_portable};
}

void matrix_multiply(const Product *product) {
    best_kernels().multiply(product);
}

Status matrix_multiply_weights(const Product *product, const float *weights) {
    Kernels kernels = best_kernels();
    double *panel = matrix_allocate(TILE_COLUMNS * product->depth);
    if (!panel)
        return status_out_of_memory();
    Product part = *product;
    part.b = panel;
    part.b_stride = product->depth;
    for (size_t row = 0; row < product->rows; row += BLOCK_ROWS) {
        part.a = product->a + row * product->a_stride;
        part.rows = least(BLOCK_ROWS, product->rows - row);
        for (size_t column = 0; column < product->columns; column += TILE_COLUMNS) {
            part.columns = least(TILE_COLUMNS, product->columns - column);
            part.out = product->out + row * product->out_stride + column;
            kernels.widen(weights + column * part.depth, part.columns * part.depth, panel);
            kernels.multiply(&part);
        }
    }
    free(panel);
    return STATUS_OK;
}

double *matrix_allocate(size_t count) {
    enum {
        LINE = 64
    };
    return aligned_alloc(LINE, (count * sizeof(double) / LINE + 1) * LINE);
}

/* The kernels of every vector variant. A variant's source includes its vector operations, its
 * arithmetic and then this file, and defines its table with SIMD_KERNELS. */
#ifndef AEGIS_KERNELS_SIMD_TABLE_H
#define AEGIS_KERNELS_SIMD_TABLE_H

#include "kernels/simd/matmul.h"
#include "kernels/simd/ntt.h"
#include "kernels/simd/pointwise.h"
#include "kernels/simd/tiles.h"

#define SIMD_KERNELS(matmul_kernel)                                                                \
    {                                                                                              \
        .factor_words = FACTOR_WORDS, .prepare = prepare, .make_factors = make_factors,            \
        .reduce_signed = reduce_signed, .forward = forward, .inverse = inverse,                    \
        .sum_products = sum_products, .inverse_row = inverse_row, .forward_row = forward_row,      \
        .gather_tile = gather_tile, .scatter_tile = scatter_tile, .permute_add = permute_add,      \
        .matmul = (matmul_kernel),                                                                 \
    }

#endif

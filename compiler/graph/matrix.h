/* The matrix products of the exact evaluator. */
#ifndef AEGIS_COMPILER_GRAPH_MATRIX_H
#define AEGIS_COMPILER_GRAPH_MATRIX_H

#include <stddef.h>

#include "base/status.h"

/* out[r][c] = the sum over i < depth of a[r][i] * b[c][i]. Strides are in elements. */
typedef struct {
    const double *a, *b;
    double *out;
    size_t a_stride, b_stride, out_stride;
    size_t rows, columns, depth;
} Product;

/* Uninitialised and aligned for the kernels; release it with free. NULL when memory runs out. */
double *matrix_allocate(size_t count);

void matrix_multiply(const Product *product);

/* The same with the packed float rows of `weights` for b, which `product` leaves out. */
MUST_USE Status matrix_multiply_weights(const Product *product, const float *weights);

#endif

/* The routines of a transform, other than its baby steps. */
#ifndef AEGIS_COMPILER_POLY_MATRIX_H
#define AEGIS_COMPILER_POLY_MATRIX_H

#include "compiler/poly/diagonals.h"

typedef struct {
    Diagonals diagonals;
    BabyGiant steps;
    bool wrapped; /* as complex.h describes */
} MatrixPlan;

/* For a transform; the rest is as for choose_steps. */
MatrixPlan plan_matrix(Catalog *catalog, HeValue value, Workload load);

/* Some neighbouring blocks of a matrix, over some limbs of the extended basis. */
typedef struct {
    uint32_t inputs, outputs;
    HeSpan limbs;
    bool accumulate;
} Blocks;

/* (the outputs' sums, each input's baby steps); the block number is that of the first block. */
uint32_t products_routine(Catalog *catalog, HeValue value, const MatrixPlan *matrix, Blocks blocks);

/* As op_routine, with the sums in place of `a`. */
uint32_t giants_routine(Catalog *catalog, HeValue value, const MatrixPlan *matrix, bool addends);

#endif

/* The routine that computes an HE op's cells. */
#ifndef AEGIS_COMPILER_POLY_ROUTINES_H
#define AEGIS_COMPILER_POLY_ROUTINES_H

#include "compiler/poly/bootstrap.h"

typedef struct {
    Catalog *catalog;
    Bootstrapper bootstrapper;
} Routines;

/* The op on `summands` of its summands, with or without its terms and bias. The block number is the
 * cell's group. The parameters are the result, then each operand's ciphertexts by tile, group and
 * width. It computes one ciphertext, unless computes_whole_cells. */
uint32_t op_routine(Routines *routines, HeValue value, uint32_t summands, bool addends);

static inline bool computes_whole_cells(const HeOp *op) {
    return op->kind == HE_SCORES;
}

/* A row sum of `count` ciphertexts. */
uint32_t row_sum_routine(Routines *routines, HeValue value, uint32_t count);

/* (`count` results, `count` operands), for one or two ciphertexts. */
uint32_t bootstrap_routine(Routines *routines, HeValue value, uint32_t count);

/* The sum of `count` ciphertexts. */
uint32_t addition_routine(Routines *routines, uint32_t level, uint32_t count);

typedef struct {
    Diagonals diagonals;
    BabyGiant steps;
} MatrixPlan;

/* For a transform; the rest is as for choose_steps. */
MatrixPlan plan_matrix(Routines *routines, HeValue value, uint32_t outputs, bool gathered);

/* Some neighbouring blocks of a matrix, over some limbs of the extended basis. */
typedef struct {
    uint32_t inputs, outputs;
    HeSpan limbs;
    bool accumulate;
} Blocks;

/* (the outputs' sums, each input's baby steps); the block number is that of the first block. */
uint32_t products_routine(Routines *routines, HeValue value, const MatrixPlan *matrix,
                          Blocks blocks);

/* As op_routine, with the sums in place of `a`. */
uint32_t giants_routine(Routines *routines, HeValue value, const MatrixPlan *matrix);

/* The level at which `op` reads an operand. */
uint32_t operand_level(const HeProgram *he, const HeOp *op, HeOperand operand);

/* How many of the ciphertexts in an operand's cell one call reads. */
uint32_t operand_width(const HeProgram *he, const HeOp *op, HeOperand operand);

#endif

/* The routine that computes an HE op's cells. */
#ifndef AEGIS_COMPILER_POLY_ROUTINES_H
#define AEGIS_COMPILER_POLY_ROUTINES_H

#include "compiler/poly/bootstrap.h"

/* The routine's block number is the cell's group. Its parameters are the result, then each
 * operand's ciphertexts by tile, group and width. It computes one ciphertext, or with
 * `whole_cell`, all of the cell's.
 *
 * A transform takes, in place of each ciphertext of `a`, the baby steps that the routine `babies`
 * makes of it. */
typedef struct {
    uint32_t routine;
    bool whole_cell;
    uint32_t babies, baby_count, baby_stride;
} OpRoutine;

OpRoutine make_op_routine(Catalog *catalog, Bootstrapper *bootstrapper, const HeOp *op);

/* The level at which `op` reads an operand. */
uint32_t operand_level(const HeProgram *he, const HeOp *op, HeOperand operand);

/* How many of the ciphertexts in an operand's cell one call reads. */
uint32_t operand_width(const HeProgram *he, const HeOp *op, HeOperand operand);

#endif

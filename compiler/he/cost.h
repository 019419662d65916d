/* Rough costs, in NTTs of one limb, for comparing one choice with another. */
#ifndef AEGIS_COMPILER_HE_COST_H
#define AEGIS_COMPILER_HE_COST_H

#include "compiler/he/he.h"

/* Of one cell of `op` with its result at `level`. */
/* A causal op's cells are priced at their mean width. */
HeShape he_mean_shape(const HeOp *op);
double he_cell_cost(const HeProgram *program, const HeOp *op, uint32_t level);

/* Of a ciphertext times a periodic plaintext, within a matrix product. */
double he_plain_product_cost(uint32_t limbs);

/* Of one cell of a value of this shape, raised to `level`. */
double he_bootstrap_cost(const Params *params, HeShape shape, uint32_t level);

#endif

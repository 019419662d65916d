/* The baby steps of a transform's inputs. A device keeps those of the tile that it last took, for
 * the other outputs and for another transform of the same tile. */
#ifndef AEGIS_COMPILER_POLY_BABIES_H
#define AEGIS_COMPILER_POLY_BABIES_H

#include "compiler/poly/matrix.h"
#include "compiler/poly/steps.h"

/* Of cell `cell` of op's operand. They are kept only if the matrix's steps say so. */
Ref baby_steps(Lowering *lowering, const HeOp *op, const MatrixPlan *matrix, uint32_t cell,
               uint32_t device);

#endif

/* What each HE op computes, on plain slots and without noise. */
#ifndef AEGIS_COMPILER_HE_CLEAR_H
#define AEGIS_COMPILER_HE_CLEAR_H

#include "compiler/he/he.h"

typedef struct {
    const HeProgram *program;
    double **values; /* by value: [tiles][groups][width][period], while it is live */
    double *scratch; /* clear_scratch_size doubles */
} ClearState;

size_t clear_scratch_size(const HeProgram *program);

/* Adds the op's result to its zeroed slots. A polynomial or a bootstrap only copies its operand,
 * and an input does nothing. */
void clear_apply(const ClearState *state, HeValue value);

#endif

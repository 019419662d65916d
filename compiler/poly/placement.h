/* Which device computes each cell. Transfers follow from this alone. */
#ifndef AEGIS_COMPILER_POLY_PLACEMENT_H
#define AEGIS_COMPILER_POLY_PLACEMENT_H

#include "compiler/he/he.h"
#include "compiler/pass.h"

typedef struct {
    uint32_t devices;
    uint8_t **owners; /* [value][cell]; NULL for an input, which any device may load */
} Placement;

Placement place_cells(Pass *pass, const HeProgram *he, uint32_t devices);

/* Calls `visit` with each cell of `operand` that the op's cell `cell` reads, in parameter order. */
void visit_sources(const HeProgram *he, const HeOp *op, HeOperand operand, uint32_t cell,
                   void (*visit)(void *context, HeOperand operand, uint32_t source), void *context);

#endif

/* Products with a plaintext matrix given by diagonals, by baby steps and giant steps. Everything
 * stays in the extended basis, and the giant steps go by Horner's rule, on two keys. */
#ifndef AEGIS_COMPILER_POLY_DIAGONALS_H
#define AEGIS_COMPILER_POLY_DIAGONALS_H

#include "compiler/poly/cipher.h"

/* Row r of the table multiplies the rotation by (first + r) * stride; one of those is 0. */
typedef struct {
    uint32_t table;
    int32_t first;
    uint32_t stride;
    uint32_t inputs, outputs; /* input i and output o meet in block i * outputs + o */
    bool resident;
    double scale; /* of the plaintexts */
} Diagonals;

uint32_t choose_baby_count(Emitter *emitter, const Diagonals *diagonals, uint32_t level);

/* The output that the routine's block number names, extended and not rescaled. `babies` are the
 * first of each input's packed baby steps. */
Cipher emit_giant_steps(Emitter *emitter, const Diagonals *diagonals, const Cipher *babies,
                        uint32_t baby_count);

/* Both halves, for one input and one output. */
Cipher emit_diagonal_product(Emitter *emitter, const Diagonals *diagonals, Cipher x);

#endif

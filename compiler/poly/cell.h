/* What the routines of all HE ops share: their parameters, their terms and bias, and the rescale.
 */
#ifndef AEGIS_COMPILER_POLY_CELL_H
#define AEGIS_COMPILER_POLY_CELL_H

#include "compiler/poly/cipher.h"

typedef struct {
    Cipher *items;
    uint32_t count;
} Ciphers;

/* `count` parameters, each of `width` ciphertexts that lie `stride` words apart. */
typedef struct {
    uint32_t count, width;
    uint64_t stride;
} Runs;

typedef struct {
    Emitter emitter;
    const HeOp *op;
    uint32_t tile; /* 0 for a routine that serves every tile */
    bool addends;
    Ref dst;
    Ciphers a, b;
    Ciphers *terms;
} Cell;

static inline bool computes_whole_cells(const HeOp *op) {
    return op->kind == HE_SCORES;
}

/* The level at which `op` reads an operand. */
uint32_t operand_level(const HeProgram *he, const HeOp *op, HeOperand operand);

/* How many of the ciphertexts in an operand's cell one call reads. */
uint32_t operand_width(const HeProgram *he, const HeOp *op, HeOperand operand, uint32_t tile);

/* What a call for `tile` reads of operand `index`: a run from each cell. */
Runs operand_runs(Emitter *emitter, const HeOp *op, uint32_t index, uint32_t tile,
                  uint32_t summands);

/* The scale of a plaintext that takes `a` to the op's scale in one level. */
double plaintext_scale(const HeProgram *he, const HeOp *op);

/* Declares the result. The other parameters follow in the order of their declaration. */
Cell begin_cell(Catalog *catalog, HeValue value, bool addends);
Cell begin_cell_in_tile(Catalog *catalog, HeValue value, uint32_t tile, bool addends);
Ciphers declare_runs(Emitter *emitter, Cipher shape, Runs runs);
Ciphers declare_ciphers(Emitter *emitter, Cipher shape, uint32_t count);
Cipher operand_shape(const Cell *cell, uint32_t index);
Ciphers declare_operand(Cell *cell, uint32_t index, uint32_t summands);
void declare_terms(Cell *cell);

/* A sum at the level and scale just before the result's rescale. */
Sum begin_result(Cell *cell);

/* These three are for ciphertext `index` of the result. Only the last adds the terms by itself. */
void add_terms(Cell *cell, Sum *sum, uint32_t index);
void finish_result(Cell *cell, Cipher wide, uint32_t index);
void finish_extended(Cell *cell, Cipher wide, uint32_t index);

/* Returns the routine, now known by `key`. */
uint32_t end_cell(Cell *cell, const RoutineKey *key);

#endif

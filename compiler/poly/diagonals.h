/* Products with a plaintext matrix given by diagonals, by baby steps and giant steps. The giant
 * steps go by Horner's rule, on two keys. */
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

/* Giant step g, from `first_giant` on, sums the diagonals g * babies + b for b < babies. */
typedef struct {
    uint32_t babies, giants;
    int32_t first_giant;
    /* The baby steps and sums are not extended. That takes a division for each baby step, and saves
     * each block its products with the special primes. */
    bool settled;
    /* All inputs' baby steps are held while one output is made at a time, rather than all outputs'
     * sums while one input is taken at a time. */
    bool keep_babies;
    uint32_t
        batch; /* without that, the outputs whose sums are held; each batch repeats the steps */
} BabyGiant;

/* The blocks of a matrix that one device takes. */
typedef struct {
    uint32_t inputs, outputs;
    bool gathered;  /* the inputs arrive one by one */
    bool scattered; /* the outputs leave one by one */
} Workload;

BabyGiant choose_steps(Catalog *catalog, const Diagonals *diagonals, uint32_t level, Workload load);

/* sums[g] (+)= the products of the routine's block plus `block` with the baby steps, both packed
 * over `basis`.
 */
void emit_products(Emitter *emitter, const Diagonals *diagonals, BabyGiant steps, uint32_t block,
                   uint32_t basis, Ref sums, Ref babies, bool accumulate);

/* `sums` is the first giant step's. The result is extended, and not rescaled. */
Cipher emit_giant_steps(Emitter *emitter, const Diagonals *diagonals, BabyGiant steps, Cipher sums);

/* All three steps, for one input and one output. */
Cipher emit_diagonal_product(Emitter *emitter, const Diagonals *diagonals, Cipher x);

#endif

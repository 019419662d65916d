/* Bootstrapping real slots: to coefficients first, then the modulus raise, back to slots, and the
 * modular reduction. In that order a slot's error depends on that slot alone, and one beyond its
 * bound is bent a little rather than ruining the rest. */
#ifndef AEGIS_COMPILER_POLY_BOOTSTRAP_H
#define AEGIS_COMPILER_POLY_BOOTSTRAP_H

#include "compiler/poly/diagonals.h"

/* Starts as {0}. All but the first factor is a routine, one for each level of the result. */
typedef struct {
    Diagonals *to_coefficients, *to_slots; /* in the order of use */
    double entry_scale;                    /* after the first factor, of a value at its bound */

} Bootstrapper;

/* x, at the floor level, to op's level and scale. */
void emit_bootstrap(Emitter *emitter, Bootstrapper *bootstrapper, const HeOp *op, Cipher x,
                    Ref dst);

#endif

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

/* One or two ciphertexts, from the floor level to op's level and scale. Two go through the
 * transforms together, as real and imaginary parts. */
void emit_bootstrap(Emitter *emitter, Bootstrapper *bootstrapper, const HeOp *op, const Cipher *x,
                    const Ref *dst, uint32_t count);

#endif

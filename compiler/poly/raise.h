/* A bootstrap's modulus raise, with the first factor of its transform to slots.
 *
 * The raised ciphertext is still as small as the base modulus, so it is one digit however many
 * limbs it has, and needs hardly any special primes. Its keys are then so small and quick that each
 * diagonal of the factor takes its own, straight from the sparse secret. */
#ifndef AEGIS_COMPILER_POLY_RAISE_H
#define AEGIS_COMPILER_POLY_RAISE_H

#include "compiler/poly/diagonals.h"

/* From level 0. The result is extended, at the top level, and not rescaled. */
Cipher emit_raised_product(Emitter *emitter, const Diagonals *factor, Cipher x);

#endif

/* Runs of rotations that need few keys. Each distinct run is a routine, made once. */
#ifndef AEGIS_COMPILER_POLY_ROTATIONS_H
#define AEGIS_COMPILER_POLY_ROTATIONS_H

#include "compiler/poly/cipher.h"

/* These three give the first of `count` ciphertexts side by side: rot(x, i * step) for each i. */

/* Extended. */
Cipher emit_baby_steps(Emitter *emitter, Cipher x, int64_t step, uint32_t count);
Cipher emit_settled_steps(Emitter *emitter, Cipher x, int64_t step, uint32_t count);

/* Each times its row of `masks`, which are extended, and rescaled. */
Cipher emit_masked_steps(Emitter *emitter, Cipher x, int64_t step, uint32_t count,
                         Plaintexts masks);

/* The sum of rot(x, i * step) for i < count, a power of two; extended. */
Cipher emit_fold(Emitter *emitter, Cipher x, int64_t step, uint32_t count);

#endif

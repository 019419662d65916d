/* Runs of rotations that need few keys. */
#ifndef AEGIS_COMPILER_POLY_ROTATIONS_H
#define AEGIS_COMPILER_POLY_ROTATIONS_H

#include "compiler/poly/cipher.h"

/* rot(x, i * step) for i < count, extended; side by side at `packed`, unless that is NEW_BUFFER. */
Cipher *emit_baby_steps(Emitter *emitter, Cipher x, int64_t step, uint32_t count, Ref packed);

/* The same, settled. */
Cipher *emit_settled_steps(Emitter *emitter, Cipher x, int64_t step, uint32_t count);

/* The sum of rot(x, i * step) for i < count, a power of two; extended. */
Cipher emit_fold(Emitter *emitter, Cipher x, int64_t step, uint32_t count);

#endif

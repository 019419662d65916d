/* A model's values are real, which leaves the imaginary part of each slot free to carry a second
 * one for a while. Operands are alike in level, basis and scale. */
#ifndef AEGIS_COMPILER_POLY_COMPLEX_H
#define AEGIS_COMPILER_POLY_COMPLEX_H

#include "compiler/poly/cipher.h"

/* i is the polynomial X^(N/2), so it is exact at scale 1. */
Plaintexts encode_imaginary_unit(Emitter *emitter, uint32_t level, bool extended);

/* a + sign * i * b */
Cipher emit_complex(Emitter *emitter, Cipher a, int sign, Cipher b);

/* x + conj(x): the real part at twice the scale; extended. */
Cipher emit_real_part(Emitter *emitter, Cipher x);

/* Re own + rot(Im spilt, -s_tok), at twice the scale; all extended. A product by diagonals takes
 * half as many of them if what a rotation brings from the next s_tok slots is used too, times i:
 * this takes those terms back to where they came from. */
Cipher emit_unwrap(Emitter *emitter, Cipher own, Cipher spilt);

/* Unwrapping also moves an operand's imaginary noise s_tok slots on. In a batch that is another
 * text, which an overflow must not reach, so there an operand gives only its real part. */
static inline bool wraps_into_other_texts(const Catalog *catalog) {
    return catalog->he->packing.layout.batch > 1;
}

/* x as such an operand. Neither it nor the result is extended. */
Cipher emit_wrapping_operand(Emitter *emitter, Cipher x);

#endif

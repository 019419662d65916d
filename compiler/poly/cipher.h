/* CKKS on single ciphertexts, as polynomial instructions. A key switch leaves its result in the
 * extended basis, so that sums of them are divided once, and together with the next rescale. */
#ifndef AEGIS_COMPILER_POLY_CIPHER_H
#define AEGIS_COMPILER_POLY_CIPHER_H

#include "compiler/poly/emitter.h"

typedef struct {
    Ref ref; /* REF_NONE for no ciphertext */
    uint32_t level;
    bool extended; /* times P, over the special primes too */
    double scale;
} Cipher;

#define NO_CIPHER ((Cipher){0})

static inline bool cipher_exists(Cipher x) {
    return x.ref.space != REF_NONE;
}

/* Free: the first limbs of a ciphertext that is not extended. */
static inline Cipher at_level(Cipher x, uint32_t level) {
    x.level = level;
    return x;
}

/* A ciphertext like `shape`, with `polys` polys, at `dst`. */
Cipher new_cipher(Emitter *emitter, Cipher shape, uint32_t polys, Ref dst);

/* Ciphertext `index` of those that lie side by side from `first` on. */
Cipher cipher_after(Emitter *emitter, Cipher first, uint32_t index);

/* The basis that is `limbs` of a level's extended basis, and a copy of a ciphertext over that. */
uint32_t slice_basis(Emitter *emitter, uint32_t level, HeSpan limbs);
uint64_t slice_words(Emitter *emitter, uint32_t level, HeSpan limbs);
void emit_copy_limbs(Emitter *emitter, uint32_t level, HeSpan limbs, Ref src, Ref dst);

Cipher emit_extend(Emitter *emitter, Cipher x, Ref dst);

/* The same, unless it is extended already. */
Cipher as_extended(Emitter *emitter, Cipher x);

/* From `basis` to that of `shape`, which is not extended. */
Cipher emit_divide(Emitter *emitter, Ref src, uint32_t basis, Cipher shape, Ref dst);

/* Back from the extended basis, if it is there. */
Cipher emit_settle(Emitter *emitter, Cipher x);

/* The same for an x that is extended. */
Cipher emit_settle_into(Emitter *emitter, Cipher x, Ref dst);

/* And that plus an addend, which is not extended. */
Cipher emit_settle_onto(Emitter *emitter, Cipher x, Cipher addend);

/* Relinearises if need be, and goes down a level. */
Cipher emit_rescale(Emitter *emitter, Cipher x, Ref dst);

Ref emit_decompose(Emitter *emitter, Cipher x);

/* Everything may be left out. */
typedef struct {
    Ref digits;    /* of the ciphertext, from emit_decompose */
    Cipher addend; /* extended */
    Ref dst;
} Switch;

/* These settle x first if need be, and give an extended result. */
Cipher emit_switch(Emitter *emitter, Cipher x, KeyKind kind, uint32_t step, Switch with);
Cipher emit_key_switch(Emitter *emitter, Cipher x, KeyKind kind, Switch with);
Cipher emit_rotate(Emitter *emitter, Cipher x, int64_t step, Switch with);

/* a + b, alike in level, basis and scale. Either may be absent. */
Cipher emit_add(Emitter *emitter, Cipher a, Cipher b, Ref dst);

typedef struct {
    uint32_t encoding;
    Ref ref; /* REF_NONE if resident */
} Plaintexts;

Plaintexts emit_encode(Emitter *emitter, Encoding encoding);

/* Terms that become one OP_COMBINE. Each is brought to the sum's scale. */
typedef struct {
    Emitter *emitter;
    Cipher result;
    Term *terms;
    uint32_t count, polys;
} Sum;

Sum sum_begin(Emitter *emitter, uint32_t level, bool extended, double scale);

/* A sum whose rescale will have this level and scale. */
Sum sum_for(Emitter *emitter, uint32_t level, double scale);

/* Exact only if x has the sum's scale and `factor` is whole, or a far smaller scale. */
void sum_add(Sum *sum, double factor, Cipher x);

/* The scales of a and b must multiply to the sum's. */
void sum_add_product(Sum *sum, int factor, Cipher a, Cipher b);

/* The scales of x and the plaintext must multiply to the sum's. */
void sum_add_plain_product(Sum *sum, int factor, Cipher x, Plaintexts plain, uint32_t row);
void sum_add_plain(Sum *sum, Plaintexts plain);
void sum_add_constant(Sum *sum, double constant);
Cipher sum_finish(Sum *sum, Ref dst);

#endif

/* Writes the instructions and buffers of one routine or one compute stream. */
#ifndef AEGIS_COMPILER_POLY_EMITTER_H
#define AEGIS_COMPILER_POLY_EMITTER_H

#include "compiler/poly/catalog.h"

/* As a destination: a new buffer. */
#define NEW_BUFFER ((Ref){0})

typedef struct {
    Catalog *catalog;
    Code code;
    PolyBuffers buffers;
    Parameter *parameters;
    uint32_t parameter_count;
    uint32_t line;
    uint32_t period; /* of the slots; a rotation by a multiple of it does nothing */
    /* The highest work level in the modulus chain. A bootstrap leaves out those that it need not
     * restore; its own levels keep their numbers. */
    uint32_t top_work_level;
} Emitter;

Emitter emitter_begin(Catalog *catalog, uint32_t line);

/* For a routine that `caller` will call, over the same chain and slots. */
Emitter emitter_within(const Emitter *caller);

/* Adds what was written as a routine, and returns its number. */
uint32_t emitter_finish(Emitter *emitter, const char *name);

Ref new_buffer(Emitter *emitter, uint64_t words);
Ref new_parameter(Emitter *emitter, uint64_t words, bool written);

static inline Ref ref_at(Ref ref, uint64_t words, uint32_t polys) {
    ref.offset += words;
    ref.polys = polys;
    return ref;
}

void emit(Emitter *emitter, Instruction instruction);
void emit_call(Emitter *emitter, uint32_t routine, uint32_t block, uint32_t repeat,
               const CallArgument *arguments);

Basis level_basis(const Emitter *emitter, uint32_t level);

/* With `extended`, the level's basis and then its gadget's special primes. */
uint32_t basis_id(Emitter *emitter, uint32_t level, bool extended);
uint32_t level_limbs(Emitter *emitter, uint32_t level, bool extended);

/* On one device: in a split plan, of a share. */
uint64_t cipher_words(Emitter *emitter, uint32_t level, bool extended, uint32_t polys);

#endif

/* The ciphertexts of one batch of a request or a response, in memory. */
#ifndef AEGIS_RUNTIME_CIPHERTEXTS_H
#define AEGIS_RUNTIME_CIPHERTEXTS_H

#include "base/arena.h"
#include "plans/packing.h"
#include "runtime/pairs.h"

typedef enum {
    ROLE_REQUEST = 0,
    ROLE_RESPONSE = 1
} Role;

typedef struct {
    Pairs *items; /* seeded in a request */
    uint32_t count;
    /* The texts' lengths, which only the client can open. A response repeats its request's. */
    uint8_t *sealed_lengths;
    size_t sealed_bytes;
} Ciphertexts;

enum {
    SEAL_OVERHEAD_BYTES = 40 /* a nonce and a tag */
};

uint64_t ciphertexts_bytes(const Ring *ring, const Packing *packing, Role role);

MUST_USE Status ciphertexts_create(Arena *arena, const Ring *ring, const Packing *packing,
                                   Role role, Ciphertexts *out);

#endif

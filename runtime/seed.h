/* The uniform half of a key or a fresh ciphertext, as a function of 32 public bytes. */
#ifndef AEGIS_RUNTIME_SEED_H
#define AEGIS_RUNTIME_SEED_H

#include "plans/ring.h"

typedef struct {
    uint8_t bytes[32];
} Seed;

Seed seed_random(void);

/* Writes N words, exactly uniform below prime number `prime`, and independent for each `prime`
 * and `digit`. docs/running.md gives the formula. */
void seed_expand(const Seed *seed, const Ring *ring, uint32_t prime, uint32_t digit,
                 uint64_t *words);

#endif

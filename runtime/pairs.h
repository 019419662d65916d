/* Pairs of polynomials (b, a), laid out [limb][digit][2][N]: a key, or with one digit a ciphertext.
 */
#ifndef AEGIS_RUNTIME_PAIRS_H
#define AEGIS_RUNTIME_PAIRS_H

#include "base/container.h"
#include "runtime/host.h"
#include "runtime/seed.h"

typedef struct {
    Basis basis;
    uint32_t digit_count;
    uint64_t *words;
    bool seeded; /* each a is the expansion of `seed`, and is not stored */
    Seed seed;
} Pairs;

/* The shape of a key, which is always seeded. */
Pairs pairs_of_key(const Ring *ring, const KeySpec *key, uint64_t *words);

/* Limb `limb` of b; that of a follows it. */
static inline uint64_t *pairs_limb(const Ring *ring, const Pairs *pairs, uint32_t limb,
                                   uint32_t digit) {
    return pairs->words + ring_words(ring, limb * pairs->digit_count + digit, 2);
}

uint64_t pairs_stored_bytes(const Ring *ring, const Pairs *pairs);

/* Packs the words where they lie, which destroys them. */
void pairs_write(Writer *writer, const Host *host, Pairs *pairs);

/* Fills the seed and the words. A residue that is not below its prime fails the reader. */
void pairs_read(Reader *reader, const Host *host, Pairs *pairs);

#endif

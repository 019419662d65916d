/* Limbs as files store them: each word in only the bytes that its prime needs. */
#ifndef AEGIS_RUNTIME_RESIDUES_H
#define AEGIS_RUNTIME_RESIDUES_H

#include <stddef.h>

#include "plans/ring.h"

/* Of one limb; less than its 8N bytes in memory. */
size_t residues_bytes(const Ring *ring, uint32_t prime);

/* `packed` is a limb's worth of memory, and may be `words` itself. */
void residues_pack(const Ring *ring, uint32_t prime, const uint64_t *words, uint64_t *packed);

/* Likewise. Returns false if a word is not below the prime. */
MUST_USE bool residues_unpack(const Ring *ring, uint32_t prime, const uint64_t *packed,
                              uint64_t *words);

#endif

#include "runtime/residues.h"

#include <string.h>

#include "base/integers.h"

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "a word's low bytes come first");
_Static_assert(RING_MAX_PRIME_BITS <= 56, "whole words are moved, so the last needs spare room");

static size_t word_bytes(const Ring *ring, uint32_t prime) {
    return ceil_div(ceil_log2(ring->primes[prime]), 8);
}

size_t residues_bytes(const Ring *ring, uint32_t prime) {
    return word_bytes(ring, prime) << ring->log_n;
}

void residues_pack(const Ring *ring, uint32_t prime, const uint64_t *words, uint64_t *packed) {
    size_t width = word_bytes(ring, prime);
    for (size_t i = 0, degree = ring_degree(ring); i < degree; i++) {
        uint64_t word = words[i];
        memcpy((char *)packed + i * width, &word, sizeof word);
    }
}

bool residues_unpack(const Ring *ring, uint32_t prime, const uint64_t *packed, uint64_t *words) {
    size_t width = word_bytes(ring, prime);
    uint64_t mask = (UINT64_C(1) << 8 * width) - 1;
    uint64_t largest = 0;
    for (size_t i = ring_degree(ring); i-- > 0;) {
        uint64_t word;
        memcpy(&word, (const char *)packed + i * width, sizeof word);
        word &= mask;
        words[i] = word;
        largest = word > largest ? word : largest;
    }
    return largest < ring->primes[prime];
}

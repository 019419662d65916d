#include "runtime/seed.h"

#include <sodium.h>

#include "base/integers.h"

_Static_assert(sizeof(Seed) == crypto_stream_chacha20_KEYBYTES, "a seed is a ChaCha20 key");

Seed seed_random(void) {
    Seed seed;
    randombytes_buf(seed.bytes, sizeof seed.bytes);
    return seed;
}

void seed_expand(const Seed *seed, const Ring *ring, uint32_t prime, uint32_t digit,
                 uint64_t *words) {
    static const uint64_t ZEROS[512];
    const uint32_t nonce[2] = {prime, digit};
    const uint64_t q = ring->primes[prime];
    const uint64_t surplus = -q % q; /* 2^64 mod q: so many products would bias the result */
    const uint32_t degree = ring_degree(ring);
    uint64_t random[COUNT_OF(ZEROS)];
    uint64_t block = 0;
    for (uint32_t done = 0; done < degree;) {
        /* Whole blocks of 8 words; those of the last that are not needed are dropped. */
        uint32_t blocks = ceil_div(min_u32(degree - done, COUNT_OF(random)), 8);
        crypto_stream_chacha20_xor_ic((uint8_t *)random, (const uint8_t *)ZEROS, 64ULL * blocks,
                                      (const uint8_t *)nonce, block, seed->bytes);
        block += blocks;
        for (uint32_t i = 0; i < 8 * blocks && done < degree; i++) {
            unsigned __int128 product = (unsigned __int128)random[i] * q;
            words[done] = (uint64_t)(product >> 64);
            done += (uint64_t)product >= surplus;
        }
    }
}

/* The inside of an Rns, for code that calls the kernels itself. */
#ifndef AEGIS_KERNELS_RNS_TABLES_H
#define AEGIS_KERNELS_RNS_TABLES_H

#include "kernels/kernels.h"
#include "kernels/rns.h"

struct Rns {
    const char *variant;
    const Kernels *kernels;
    uint32_t log_n, prime_count;
    void *memory; /* holds the factors and the inverses */
    size_t memory_bytes;
    const uint64_t *inverses;
    Prime primes[];
};

/* rns_create, for a variant that the CPU is known to run. */
MUST_USE Status rns_create_for(const KernelVariant *variant, uint32_t log_n, const uint64_t *primes,
                               uint32_t prime_count, Rns **out);

/* The inverse of prime number `of` modulo another, `modulo`. */
static inline uint64_t rns_prime_inverse(const Rns *rns, uint32_t of, uint32_t modulo) {
    return rns->inverses[(size_t)modulo * rns->prime_count + of];
}

/* The 2^log_size distinct NTT words of a polynomial in X^(N / 2^log_size), from as many signed
 * coefficients. log_size is in [0, log_n]. */
void rns_forward_periodic(const Rns *rns, uint32_t prime, uint64_t *dst, const int64_t *src,
                          uint32_t log_size);

#endif

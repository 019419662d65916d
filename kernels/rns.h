/* A ring's primes, made ready for one kernel variant, and arithmetic on whole limbs.
 * An Rns is read-only once made: any number of threads may share it. */
#ifndef AEGIS_KERNELS_RNS_H
#define AEGIS_KERNELS_RNS_H

#include <stdint.h>

#include "base/status.h"

typedef struct Rns Rns;

/* `variant` is "portable", "avx2", "avx512" or "avx512-ifma". NULL means the one that the
 * environment's AEGIS_KERNELS names, or else the fastest that this CPU runs. log_n is in [10, 17];
 * the primes are distinct, below 2^50 and 1 mod 2N. */
MUST_USE Status rns_create(const char *variant, uint32_t log_n, const uint64_t *primes,
                           uint32_t prime_count, Rns **out);
void rns_destroy(Rns *rns); /* accepts NULL */
const char *rns_variant(const Rns *rns);

/* A limb is N words in [0, q), where q is prime number `prime`. dst may be any of the operands. */

/* From coefficients to the NTT form of plans/ring.h, and back. */
void rns_forward(const Rns *rns, uint32_t prime, uint64_t *dst, const uint64_t *src);
void rns_inverse(const Rns *rns, uint32_t prime, uint64_t *dst, const uint64_t *src);

/* The NTT form of N signed coefficients of any size. */
void rns_forward_signed(const Rns *rns, uint32_t prime, uint64_t *dst, const int64_t *src);

/* dst = a * b + addend, word by word. `addend` may be NULL. */
void rns_multiply_add(const Rns *rns, uint32_t prime, uint64_t *dst, const uint64_t *a,
                      const uint64_t *b, const uint64_t *addend);

/* dst = a * scalar + addend, for a scalar in [0, q): 1 adds and q - 1 subtracts. `addend` may be
 * NULL. */
void rns_scale_add(const Rns *rns, uint32_t prime, uint64_t *dst, const uint64_t *a,
                   uint64_t scalar, const uint64_t *addend);

#endif

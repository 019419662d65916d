/* How safe a ring is, always recomputed from its primes and keys. */
#ifndef AEGIS_PLANS_SECURITY_H
#define AEGIS_PLANS_SECURITY_H

#include "plans/ring.h"

/* Sizes are log2 of a modulus. A bound is the largest that gives 128 bits; 0 if none is known. */
typedef struct {
    bool secure;
    double log_pq; /* of every prime, the special ones included */
    uint32_t log_pq_bound;
    double sparse_log_pq; /* of the widest key under the sparse secret; 0 without one */
    uint32_t sparse_log_pq_bound;
    char description[320]; /* one line: the verdict, the secret, these figures and their source */
} Security;

Security security_assess(const Ring *ring);

/* log2 of the chance that a bootstrap fails because some coefficient, of `coefficients`, wraps
 * `wraps` times or more around the base modulus. -INFINITY when none can. */
double security_bootstrap_failure_log2(uint32_t sparse_weight, uint32_t wraps,
                                       uint32_t coefficients);

#endif

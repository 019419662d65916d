/* Primes for the negacyclic NTT. */
#ifndef AEGIS_PLANS_PRIMES_H
#define AEGIS_PLANS_PRIMES_H

#include "plans/ring.h"

/* Whether `candidate` is prime, 1 mod 2N and below 2^50. */
bool prime_suits_ring(uint64_t candidate, uint32_t log_n);

/* The suitable prime nearest to 2^bits on one side of it, within a factor of two, that `ring`
 * does not hold yet; 0 if there is none. log_n + 2 <= bits <= 50. */
uint64_t prime_nearest_unused(const Ring *ring, uint32_t bits, bool above);

/* P modulo q. */
uint64_t special_primes_product(const Ring *ring, const Gadget *gadget, uint64_t q);

#endif

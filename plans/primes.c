#include "plans/primes.h"

#include <stddef.h>

#include "base/integers.h"

/* With a and the modulus below 2^50, and b below the modulus, doubles give the quotient within 1.
 */
static uint64_t multiply_modulo(uint64_t a, uint64_t b, uint64_t modulus) {
    uint64_t rest = a * b - (uint64_t)((double)a * (double)b / (double)modulus) * modulus;
    rest += (int64_t)rest < 0 ? modulus : 0;
    return rest >= modulus ? rest - modulus : rest;
}

static bool is_strong_probable_prime(uint64_t n, uint64_t witness) {
    int twos = __builtin_ctzll(n - 1);
    uint64_t x = 1;
    for (uint64_t exponent = (n - 1) >> twos; exponent; exponent >>= 1) {
        if (exponent & 1)
            x = multiply_modulo(x, witness, n);
        witness = multiply_modulo(witness, witness, n);
    }
    if (x == 1)
        return true;
    for (int i = 0; i < twos; i++, x = multiply_modulo(x, x, n))
        if (x == n - 1)
            return true;
    return false;
}

bool prime_suits_ring(uint64_t candidate, uint32_t log_n) {
    /* Miller-Rabin with these witnesses is exact below 2^61. */
    static const uint8_t witnesses[] = {2, 3, 5, 7, 11, 13, 17, 19, 23};
    if (candidate == 1 || candidate >> RING_MAX_PRIME_BITS ||
        candidate % (UINT64_C(2) << log_n) != 1)
        return false;
    for (size_t i = 0; i < COUNT_OF(witnesses); i++)
        if (!is_strong_probable_prime(candidate, witnesses[i]))
            return false;
    return true;
}

static bool ring_holds(const Ring *ring, uint64_t prime) {
    for (uint32_t i = 0; i < ring->prime_count; i++)
        if (ring->primes[i] == prime)
            return true;
    return false;
}

uint64_t prime_nearest_unused(const Ring *ring, uint32_t bits, bool above) {
    uint64_t target = UINT64_C(1) << bits, step = UINT64_C(2) << ring->log_n;
    uint64_t candidate = above ? target + 1 : target + 1 - step;
    while (candidate > target / 2 && candidate < 2 * target &&
           !(candidate >> RING_MAX_PRIME_BITS)) {
        if (!ring_holds(ring, candidate) && prime_suits_ring(candidate, ring->log_n))
            return candidate;
        candidate = above ? candidate + step : candidate - step;
    }
    return 0;
}

uint64_t special_primes_product(const Ring *ring, const Gadget *gadget, uint64_t q) {
    uint64_t product = 1;
    for (uint32_t i = 0; i < gadget->special_count; i++)
        product = multiply_modulo(ring->primes[gadget->special_first + i], product, q);
    return product;
}

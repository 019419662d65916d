/* The ring Z[X]/(X^N + 1), its RNS primes and the keys over it: what a client and a server share.
 *
 * Conventions, fixed by the file formats:
 *  - psi is the smallest primitive 2N-th root of unity modulo a prime. Word i of a limb is the
 *    polynomial at psi^(2 * reverse_bits(i) + 1), in [0, q). All stored data is in this NTT form.
 *  - Slot j is the polynomial at zeta^(5^j), zeta = exp(2 pi i / 2N). X -> X^(5^r) rotates:
 *    rot(v, r)[j] = v[j + r].
 *  - A ciphertext (c0, c1[, c2]) decrypts to c0 + c1 s [+ c2 s^2] and is laid out [limb][poly][N],
 *    so its first limbs are a ciphertext too. */
#ifndef AEGIS_PLANS_RING_H
#define AEGIS_PLANS_RING_H

#include <stdint.h>

enum {
    RING_MIN_LOG_N = 10,
    RING_MAX_LOG_N = 17,
    RING_MAX_PRIMES = 128,
    RING_MAX_PRIME_BITS = 50
};

/* A set of limbs, as ascending indices into Ring.primes. */
typedef struct {
    uint32_t count;
    uint8_t primes[RING_MAX_PRIMES];
} Basis;

/* How hybrid key switching splits a polynomial. Digit d holds the primes whose index is in
 * [digit_end[d - 1], digit_end[d]); a digit with no prime in the basis at hand is skipped. P is
 * the product of the special primes, whose indices lie above every digit's. */
typedef struct {
    uint32_t special_first, special_count;
    uint32_t digit_count;
    uint8_t digit_end[RING_MAX_PRIMES];
} Gadget;

/* A key from s_from to s_to has, for each digit that meets its basis, the pair
 * (-a s_to + e + [limb in the digit] P s_from, a), over its basis and then the special primes.
 * It serves any subset of its basis. In memory it is [limb][digit][2][N]. */
typedef enum {
    KEY_RELINEARIZE = 0, /* s^2 to s */
    KEY_ROTATE = 1,      /* s to g^-1(s), g: X -> X^(5^step), which follows the switch */
    KEY_CONJUGATE = 2,   /* the same for g: X -> X^-1 */
    KEY_TO_SPARSE = 3,   /* s to the sparse secret; safe only at a very small modulus */
    KEY_FROM_SPARSE = 4  /* the sparse secret to s */
} KeyKind;

typedef struct {
    KeyKind kind;
    uint32_t step; /* KEY_ROTATE: in [1, N/2) */
    uint32_t gadget;
    uint32_t basis; /* without the special primes */
} KeySpec;

typedef struct {
    const char *name; /* of the parameter set */
    uint32_t log_n;
    uint32_t prime_count;
    uint64_t primes[RING_MAX_PRIMES]; /* distinct, 1 mod 2N, below 2^50 */
    uint32_t sparse_weight;           /* of the secret around the modulus raise */

    Basis *bases;
    uint32_t basis_count;
    Gadget *gadgets;
    uint32_t gadget_count;
    KeySpec *keys; /* exactly those that the plan uses */
    uint32_t key_count;
} Ring;

#endif

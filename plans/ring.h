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

#include <stdbool.h>
#include <stdint.h>

#include "base/status.h"

enum {
    RING_MIN_LOG_N = 10,
    RING_MAX_LOG_N = 17,
    RING_MAX_PRIMES = 128,
    RING_MAX_PRIME_BITS = 50,
    RING_MAX_WAYS = 64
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
    KEY_FROM_SPARSE = 4, /* the sparse secret to s */
    /* As KEY_ROTATE, with each of the gadget's digits dealt into several: prime i goes to number
     * i mod Ring.dealt_ways of them. So each digit lies on one device of a plan split by limb. */
    KEY_ROTATE_DEALT = 5,
    KEY_ROTATE_FROM_SPARSE = 6, /* the sparse secret to g^-1(s), with g as for KEY_ROTATE */
    KEY_KIND_COUNT
} KeyKind;

static inline bool key_kind_rotates(KeyKind kind) {
    return kind == KEY_ROTATE || kind == KEY_ROTATE_DEALT || kind == KEY_ROTATE_FROM_SPARSE;
}

static inline bool key_kind_leaves_sparse(KeyKind kind) {
    return kind == KEY_FROM_SPARSE || kind == KEY_ROTATE_FROM_SPARSE;
}

typedef struct {
    KeyKind kind;
    uint32_t step; /* of a rotation: in [1, N/2) */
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
    uint32_t dealt_ways; /* 2 to RING_MAX_WAYS if there is a KEY_ROTATE_DEALT, and otherwise 0 */
} Ring;

static inline uint32_t ring_degree(const Ring *ring) {
    return UINT32_C(1) << ring->log_n;
}

/* The words of `polys` polynomials over `limbs` primes. */
static inline uint64_t ring_words(const Ring *ring, uint32_t limbs, uint32_t polys) {
    return ((uint64_t)limbs * polys) << ring->log_n;
}

/* Primes 0 to count - 1. */
Basis basis_prefix(uint32_t count);

/* `basis`, whose primes all lie in the gadget's digits, and then the special primes. */
Basis basis_extended(const Basis *basis, const Gadget *gadget);

/* The limb that holds prime number `prime`, or -1. */
int basis_position(const Basis *basis, uint32_t prime);

bool basis_equal(const Basis *a, const Basis *b);

/* Both hold for equal bases too. */
bool basis_is_prefix(const Basis *part, const Basis *whole);
bool basis_is_subset(const Basis *part, const Basis *whole);

/* Of the product of the primes. */
double basis_log2(const Ring *ring, const Basis *basis);

/* The gadget's digit `digit` is limbs [first, first + count) of a basis. */
typedef struct {
    uint32_t digit, first, count;
} DigitSpan;

/* Lists the digits that meet `basis` and returns their number. `spans` has room for
 * RING_MAX_PRIMES, or is NULL to count only. */
uint32_t basis_digits(const Basis *basis, const Gadget *gadget, DigitSpan *spans);

/* Whether every prime of `basis` lies in a digit. */
bool gadget_covers(const Gadget *gadget, const Basis *basis);

/* Returns the number of a key's digits. Unless `digit_of` is NULL, it gets the one that holds each
 * limb of the key's basis. */
uint32_t key_digits(const Ring *ring, const KeySpec *key, uint8_t *digit_of);

/* In memory, with both halves of each pair. */
uint64_t key_words(const Ring *ring, const KeySpec *key);
uint64_t ring_key_bytes(const Ring *ring);

/* The odd g < 2N of the automorphism X -> X^g that follows the switch; 1 for none. */
uint32_t key_galois_element(const Ring *ring, const KeySpec *key);

typedef struct {
    char text[64];
} KeyName;

/* Such as "rotation by -3 at 12 limbs". */
KeyName key_name(const Ring *ring, const KeySpec *key);

/* Checks every rule of this header; the functions above assume that they hold. */
MUST_USE Status ring_verify(const Ring *ring);

#endif

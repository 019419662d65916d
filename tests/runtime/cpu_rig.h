/* A ring with uneven bases, and a CPU device on it for each kernel variant and thread count. */
#ifndef AEGIS_TESTS_RUNTIME_CPU_RIG_H
#define AEGIS_TESTS_RUNTIME_CPU_RIG_H

#include "base/arena.h"
#include "runtime/cpu/cpu_backend.h"
#include "tests/support/random.h"

enum {
    RIG_MAX_VARIANTS = 4,
    RIG_POOLS = 2
};

/* Primes 0 to 8 are ordinary and 9 to 11 special. */
enum {
    RIG_ONE,      /* 0 */
    RIG_LOW,      /* 0 to 3 */
    RIG_GAPPED,   /* 0, 1, 7, 8: misses the middle digit of RIG_THREE_DIGITS */
    RIG_FULL,     /* 0 to 8 */
    RIG_EXTENDED, /* 0 to 11 */
    RIG_BASES
};

enum {
    RIG_THREE_DIGITS,
    RIG_ONE_DIGIT,
    RIG_NINE_DIGITS,
    RIG_GADGETS
};

typedef struct {
    Ring ring;
    Basis bases[RIG_BASES];
    Gadget gadgets[RIG_GADGETS];
    size_t n;
    TestRandom random;
    Arena arena;
    ThreadPool *pools[RIG_POOLS];
    Rns *rns[RIG_MAX_VARIANTS];
    const Rns *portable;
    BackendDevice *devices[RIG_MAX_VARIANTS * RIG_POOLS];
    uint32_t device_count;
} Rig;

/* Runs `check` on the smallest ring, and on one large enough for threads to share the work. */
void rig_sweep(void (*check)(Rig *rig));

/* Runs `check` with the smallest and largest primes, and RIG_FULL and RIG_EXTENDED at their widest.
 */
void rig_at_the_limits(void (*check)(Rig *rig));

/* These last as long as the rig. */
uint64_t *rig_words(Rig *rig, size_t count);
uint64_t *rig_residues(Rig *rig, const Basis *basis, size_t words_a_limb);
Operand rig_cipher(Rig *rig, const Basis *basis, uint32_t polys);

/* Fills `dst` with a copy of `initial`, or for NULL with words that are no residues. */
uint64_t *rig_reset(uint64_t *dst, const uint64_t *initial, size_t count);

void rig_assert_same(const Rig *rig, uint32_t device, const uint64_t *actual,
                     const uint64_t *expected, size_t count);

/* a * b + c modulo q. */
static inline uint64_t naive_mul_add(uint64_t a, uint64_t b, uint64_t c, uint64_t q) {
    return (uint64_t)(((unsigned __int128)a * b + c) % q);
}

#endif

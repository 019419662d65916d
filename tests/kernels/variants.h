/* The variants and primes that the kernel tests sweep. */
#ifndef AEGIS_TESTS_KERNELS_VARIANTS_H
#define AEGIS_TESTS_KERNELS_VARIANTS_H

#include "kernels/rns_tables.h"
#include "tests/support/random.h"

enum {
    MAX_VARIANTS = 8,
    EDGE_PRIMES = 11
};

typedef unsigned __int128 Wide;

extern const Kernels emulated_ifma_kernels;

/* One Rns for each variant that this CPU runs, emulated IFMA included. */
typedef struct {
    uint32_t count;
    Rns *rns[MAX_VARIANTS];
} Variants;

Variants variants_create(uint32_t log_n, const uint64_t *primes, uint32_t prime_count);
void variants_destroy(Variants *variants);

/* The largest prime below `bound` that is 1 mod 2N. */
uint64_t prime_below(uint64_t bound, uint32_t log_n);

/* Primes of every size in use, and on both sides of each limit at which a variant changes method.
 */
void edge_primes(uint32_t log_n, uint64_t primes[EDGE_PRIMES]);

typedef enum {
    FILL_RANDOM,
    FILL_LARGEST,  /* q - 1 */
    FILL_HALF,     /* just under q / 2: the largest when centred */
    FILL_EXTREMES, /* 0, q - 1 and both sides of q / 2, at random */
    FILL_COUNT
} Fill;

/* The caller frees them. */
uint64_t *new_words(size_t count);
uint64_t *new_residues(size_t count, uint64_t q, Fill fill, TestRandom *random);

void assert_same_words(const Rns *rns, const uint64_t *actual, const uint64_t *expected,
                       size_t count);

static inline uint64_t times(uint64_t a, uint64_t b, uint64_t q) {
    return (uint64_t)((Wide)a * b % q);
}

uint64_t power(uint64_t a, uint64_t exponent, uint64_t q);

#endif

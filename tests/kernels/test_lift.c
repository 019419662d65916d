/* The row and tile kernels, put together as a change of base, against multi-word integers. */
#include <stdlib.h>

#include "base/integers.h"
#include "tests/kernels/variants.h"
#include "tests/support/check.h"

enum {
    MAX_SOURCES = 40,
    BIG_WORDS = MAX_SOURCES
};

typedef struct {
    uint64_t words[BIG_WORDS]; /* least significant first */
    uint32_t count;
} Big;

static void big_multiply_add(Big *x, uint64_t factor, uint64_t addend) {
    Wide carry = addend;
    for (uint32_t i = 0; i < x->count; i++, carry >>= 64) {
        carry += (Wide)x->words[i] * factor;
        x->words[i] = (uint64_t)carry;
    }
    if (carry)
        x->words[x->count++] = (uint64_t)carry;
}

static uint64_t big_modulo(const Big *x, uint64_t q) {
    uint64_t rest = 0;
    for (uint32_t i = x->count; i-- > 0;)
        rest = (uint64_t)(((Wide)rest << 64 | x->words[i]) % q);
    return rest;
}

/* The primes are the sources and then the targets. */
typedef struct {
    uint32_t log_n, sources, count;
    uint64_t primes[MAX_SOURCES + EDGE_PRIMES];
} Bases;

/* The product of the sources, less number `skipped`. */
static Big source_product(const Bases *bases, uint32_t skipped) {
    Big product = {{1}, 1};
    for (uint32_t i = 0; i < bases->sources; i++)
        if (i != skipped)
            big_multiply_add(&product, bases->primes[i], 0);
    return product;
}

/* Coefficients [prime][N] of integers of either sign, from 0 up to nearly Q / 2 in magnitude. */
static uint64_t *new_integers(const Bases *bases, TestRandom *random) {
    size_t n = (size_t)1 << bases->log_n;
    uint64_t *residues = new_words(bases->count * n);
    for (size_t i = 0; i < n; i++) {
        uint64_t top = bases->primes[0] / 2 - bases->primes[0] / 1024;
        Big magnitude = {{i % 8 == 2 ? top : i % 8 < 2 ? 0 : random_below(random, top)}, 1};
        for (uint32_t j = 1; j < bases->sources; j++)
            big_multiply_add(&magnitude, bases->primes[j],
                             i % 8 < 2 ? 0 : random_below(random, bases->primes[j]));
        big_multiply_add(&magnitude, 1, i % 8 == 1);
        bool negative = random_below(random, 2);
        for (uint32_t j = 0; j < bases->count; j++) {
            uint64_t rest = big_modulo(&magnitude, bases->primes[j]);
            residues[j * n + i] = negative && rest ? bases->primes[j] - rest : rest;
        }
    }
    return residues;
}

static void invert_sources(const Bases *bases, const Rns *rns, const uint64_t *limbs,
                           uint64_t *work, TileSource *sources) {
    size_t n = (size_t)1 << bases->log_n;
    size_t pitch = work_pitch(bases->log_n);
    for (uint32_t i = 0; i < bases->sources; i++, work += LIMB_ROWS * pitch) {
        uint64_t q = bases->primes[i];
        Big others = source_product(bases, i);
        sources[i] = (TileSource){
            &rns->primes[i], work, {power(times(big_modulo(&others, q), n, q), q - 2, q)}, pitch};
        rns->kernels->make_factors(&rns->primes[i], sources[i].scale, 1, false);
        for (uint32_t row = 0; row < LIMB_ROWS; row++)
            rns->kernels->inverse_row(&rns->primes[i], work + row * pitch,
                                      limbs + i * n + row * (n / LIMB_ROWS), row, NULL);
    }
}

static void check_target(const Bases *bases, const Rns *rns, const uint64_t *tiles, uint32_t target,
                         const uint64_t *expected) {
    size_t row_words = (size_t)1 << (bases->log_n - LOG_LIMB_ROWS);
    size_t pitch = work_pitch(bases->log_n);
    const Prime *prime = &rns->primes[target];
    uint64_t weights[MAX_SOURCES + 1];
    uint32_t bits = 0;
    for (uint32_t i = 0; i <= bases->sources; i++) {
        Big others = source_product(bases, i);
        weights[i] = big_modulo(&others, prime->q);
        bits = i < bases->sources ? max_u32(bits, rns->primes[i].bits) : bits;
    }
    weights[bases->sources] = prime->q - weights[bases->sources];
    uint64_t *work = new_words(LIMB_ROWS * pitch);
    uint64_t *actual = new_words(row_words);
    for (size_t column = 0; column < row_words; column += TILE_COLUMNS)
        rns->kernels->scatter_tile(prime, work + column,
                                   tiles + column * LIMB_ROWS * (bases->sources + 1), weights,
                                   bases->sources + 1, bits);
    for (uint32_t row = 0; row < LIMB_ROWS; row++) {
        rns->kernels->forward_row(prime, actual, work + row * pitch, row, NULL);
        assert_same_words(rns, actual, expected + row * row_words, row_words);
    }
    free(work);
    free(actual);
}

static void check_lift(const Bases *bases) {
    TestRandom random = {bases->sources};
    size_t n = (size_t)1 << bases->log_n;
    Variants variants = variants_create(bases->log_n, bases->primes, bases->count);
    uint64_t *limbs = new_integers(bases, &random);
    uint64_t *work = new_words(bases->sources * LIMB_ROWS * work_pitch(bases->log_n));
    uint64_t *tiles = new_words((bases->sources + 1) * n);
    for (uint32_t i = 0; i < bases->count; i++)
        rns_forward(variants.rns[variants.count - 1], i, limbs + i * n, limbs + i * n);
    for (uint32_t v = 0; v < variants.count; v++) {
        const Rns *rns = variants.rns[v];
        TileSource sources[MAX_SOURCES];
        invert_sources(bases, rns, limbs, work, sources);
        for (size_t column = 0; column < n / LIMB_ROWS; column += TILE_COLUMNS)
            rns->kernels->gather_tile(tiles + column * LIMB_ROWS * (bases->sources + 1), sources,
                                      bases->sources, column);
        for (uint32_t target = bases->sources; target < bases->count; target++)
            check_target(bases, rns, tiles, target, limbs + target * n);
    }
    free(limbs);
    free(work);
    free(tiles);
    variants_destroy(&variants);
}

/* The sources lie just under edge prime number `size`; every edge prime is a target. */
static Bases bases_of(uint32_t log_n, uint32_t sources, uint32_t size) {
    Bases bases = {.log_n = log_n, .sources = sources, .count = sources + EDGE_PRIMES};
    edge_primes(log_n, bases.primes + sources);
    for (uint32_t i = 0; i < sources; i++)
        bases.primes[i] = prime_below(bases.primes[i ? i - 1 : sources + size], log_n);
    return bases;
}

TEST(lifts_are_centred_for_every_size_and_count_of_primes) {
    const uint32_t counts[] = {1, 3, 11, 16, MAX_SOURCES};
    for (uint32_t size = 1; size < EDGE_PRIMES; size++)
        for (size_t i = 0; i < COUNT_OF(counts); i++) {
            Bases bases = bases_of(10, counts[i], size);
            check_lift(&bases);
        }
}

TEST(lifts_are_centred_in_every_ring) {
    for (uint32_t log_n = 11; log_n <= 17; log_n++) {
        Bases bases = bases_of(log_n, 3, EDGE_PRIMES - 1);
        bases.primes[1] = prime_below(UINT64_C(1) << 43, log_n);
        check_lift(&bases);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lifts_are_centred_for_every_size_and_count_of_primes),
        cmocka_unit_test(lifts_are_centred_in_every_ring),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

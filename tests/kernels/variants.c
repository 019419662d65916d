#include "tests/kernels/variants.h"

#include <inttypes.h>
#include <stdlib.h>

#include "tests/support/check.h"

Variants variants_create(uint32_t log_n, const uint64_t *primes, uint32_t prime_count) {
    Variants made = {0};
    uint32_t count = 0;
    const KernelVariant *built = kernel_variants(&count);
    for (const KernelVariant *variant = built; variant < built + count; variant++) {
        if (!variant->supported())
            continue;
        assert_ok(rns_create_for(variant, log_n, primes, prime_count, &made.rns[made.count++]));
#ifdef __x86_64__
        KernelVariant emulated = {.name = "emulated IFMA", .kernels = &emulated_ifma_kernels};
        if (variant->kernels == &avx512_kernels)
            assert_ok(
                rns_create_for(&emulated, log_n, primes, prime_count, &made.rns[made.count++]));
#endif
    }
    return made;
}

void variants_destroy(Variants *variants) {
    for (uint32_t i = 0; i < variants->count; i++)
        rns_destroy(variants->rns[i]);
}

uint64_t power(uint64_t a, uint64_t exponent, uint64_t q) {
    uint64_t result = 1;
    for (; exponent; exponent /= 2, a = times(a, a, q))
        if (exponent % 2)
            result = times(result, a, q);
    return result;
}

/* Fermat's test will do: a composite that passed it would fail the tests that use it. */
static bool is_prime(uint64_t n) {
    for (uint64_t base = 2; base < 20; base++)
        if (power(base, n - 1, n) != 1)
            return false;
    return true;
}

uint64_t prime_below(uint64_t bound, uint32_t log_n) {
    uint64_t step = UINT64_C(2) << log_n;
    uint64_t candidate = (bound - 2) / step * step + 1;
    while (!is_prime(candidate))
        candidate -= step;
    return candidate;
}

void edge_primes(uint32_t log_n, uint64_t primes[EDGE_PRIMES]) {
    const uint64_t one = 1;
    const uint64_t bounds[EDGE_PRIMES] = {
        one << (log_n + 4), one << 29, one << 36,         (one << 36) + (one << 31),
        one << 40,          one << 44, (one << 51) / 100, one << 45,
        (one << 52) / 38,   one << 49, one << 50};
    for (size_t i = 0; i < EDGE_PRIMES; i++)
        primes[i] = prime_below(bounds[i], log_n);
}

uint64_t *new_words(size_t count) {
    uint64_t *words = calloc(count, sizeof *words);
    if (!words)
        abort();
    return words;
}

uint64_t *new_residues(size_t count, uint64_t q, Fill fill, TestRandom *random) {
    const uint64_t extremes[] = {q - 1, q / 2, q / 2 + 1, 0};
    uint64_t *words = new_words(count);
    for (size_t i = 0; i < count; i++)
        words[i] = fill == FILL_RANDOM     ? random_below(random, q)
                   : fill == FILL_EXTREMES ? extremes[random_below(random, 4)]
                   : fill == FILL_HALF     ? q / 2 - random_below(random, q / 256)
                                           : q - 1;
    return words;
}

void assert_same_words(const Rns *rns, const uint64_t *actual, const uint64_t *expected,
                       size_t count) {
    for (size_t i = 0; i < count; i++)
        if (actual[i] != expected[i])
            fail_msg("%s, N = 2^%u: word %zu is %" PRIu64 ", not %" PRIu64, rns_variant(rns),
                     rns->log_n, i, actual[i], expected[i]);
}

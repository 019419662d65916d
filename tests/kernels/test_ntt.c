/* The transforms against their definition and against schoolbook products. */
#include <stdlib.h>

#include "base/integers.h"
#include "kernels/modular.h"
#include "tests/kernels/variants.h"
#include "tests/support/check.h"

static uint64_t evaluate(const uint64_t *coefficients, size_t count, uint64_t x, uint64_t q) {
    uint64_t value = 0;
    while (count-- > 0)
        value = (uint64_t)(((Wide)value * x + coefficients[count]) % q);
    return value;
}

static uint64_t point_of_word(uint64_t psi, uint32_t word, uint32_t log_size, uint64_t q) {
    return power(psi, 2 * reverse_bits(word, log_size) + 1, q);
}

/* The portable result is checked at a few points, and judges the others at all of them. */
static void check_transform(const Variants *variants, uint32_t prime, Fill fill,
                            TestRandom *random) {
    const Rns *portable = variants->rns[variants->count - 1];
    uint64_t q = portable->primes[prime].q;
    size_t n = (size_t)1 << portable->log_n;
    uint64_t psi = mod_smallest_root(2 * n, q);
    uint64_t *input = new_residues(n, q, fill, random);
    uint64_t *values = new_words(n);
    uint64_t *coefficients = new_words(n);
    uint64_t *actual = new_words(n);
    rns_forward(portable, prime, values, input);
    rns_inverse(portable, prime, coefficients, input);
    uint32_t word = (uint32_t)random_below(random, n);
    uint64_t point = point_of_word(psi, word, portable->log_n, q);
    assert_int_equal(values[word], evaluate(input, n, point, q));
    assert_int_equal(input[word], evaluate(coefficients, n, point, q));
    for (uint32_t i = 0; i + 1 < variants->count; i++) {
        rns_forward(variants->rns[i], prime, actual, input);
        assert_same_words(variants->rns[i], actual, values, n);
        rns_inverse(variants->rns[i], prime, actual, input);
        assert_same_words(variants->rns[i], actual, coefficients, n);
    }
    free(input);
    free(values);
    free(coefficients);
    free(actual);
}

TEST(transforms_evaluate_and_interpolate_at_every_size) {
    TestRandom random = {1};
    for (uint32_t log_n = 10; log_n <= 17; log_n++) {
        uint64_t primes[EDGE_PRIMES];
        edge_primes(log_n, primes);
        Variants variants = variants_create(log_n, primes, EDGE_PRIMES);
        for (uint32_t prime = 0; prime < EDGE_PRIMES; prime++)
            for (Fill fill = 0; fill < FILL_COUNT; fill++)
                if (log_n < 14 || (prime + log_n) % FILL_COUNT == fill)
                    check_transform(&variants, prime, fill, &random);
        variants_destroy(&variants);
    }
}

static uint64_t *schoolbook_product(const uint64_t *a, const uint64_t *b, size_t n, uint64_t q) {
    uint64_t *product = new_words(n);
    for (size_t k = 0; k < n; k++) {
        Wide sum = 0;
        for (size_t i = 0; i < n; i++)
            sum += (Wide)a[i] * (i <= k ? b[k - i] : q - b[n + k - i]);
        product[k] = (uint64_t)(sum % q);
    }
    return product;
}

TEST(products_are_negacyclic) {
    enum {
        LOG_N = 10,
        N = 1 << LOG_N
    };
    TestRandom random = {2};
    uint64_t primes[EDGE_PRIMES];
    edge_primes(LOG_N, primes);
    Variants variants = variants_create(LOG_N, primes, EDGE_PRIMES);
    for (uint32_t prime = 0; prime < EDGE_PRIMES; prime++) {
        uint64_t *a = new_residues(N, primes[prime], FILL_RANDOM, &random);
        uint64_t *b = new_residues(N, primes[prime], FILL_EXTREMES, &random);
        uint64_t *expected = schoolbook_product(a, b, N, primes[prime]);
        for (uint32_t i = 0; i < variants.count; i++) {
            uint64_t x[N];
            uint64_t y[N];
            rns_forward(variants.rns[i], prime, x, a);
            rns_forward(variants.rns[i], prime, y, b);
            rns_multiply_add(variants.rns[i], prime, x, x, y, NULL);
            rns_inverse(variants.rns[i], prime, x, x);
            assert_same_words(variants.rns[i], x, expected, N);
        }
        free(a);
        free(b);
        free(expected);
    }
    variants_destroy(&variants);
}

static void check_periodic(const Variants *variants, uint32_t prime, uint32_t log_size,
                           TestRandom *random) {
    const int64_t extremes[] = {INT64_MIN, INT64_MAX, -1, 0};
    const Rns *portable = variants->rns[variants->count - 1];
    int64_t q = (int64_t)portable->primes[prime].q;
    size_t size = (size_t)1 << log_size;
    uint32_t shift = portable->log_n - log_size;
    int64_t *coefficients = (int64_t *)new_words(size);
    uint64_t *whole = new_words(size << shift);
    uint64_t *actual = new_words(size);
    for (size_t i = 0; i < size; i++) {
        coefficients[i] = i % 3 ? (int64_t)random_u64(random) : extremes[random_below(random, 4)];
        whole[i << shift] = (uint64_t)((coefficients[i] % q + q) % q);
    }
    rns_forward(portable, prime, whole, whole);
    for (uint32_t v = 0; v < variants->count; v++) {
        rns_forward_periodic(variants->rns[v], prime, actual, coefficients, log_size);
        for (size_t i = 0; i < size << shift; i++)
            assert_same_words(variants->rns[v], &actual[i >> shift], &whole[i], 1);
    }
    free(coefficients);
    free(whole);
    free(actual);
}

TEST(short_transforms_give_the_runs_of_the_long_one) {
    TestRandom random = {3};
    uint64_t primes[EDGE_PRIMES];
    edge_primes(12, primes);
    Variants variants = variants_create(12, primes, EDGE_PRIMES);
    for (uint32_t prime = 0; prime < EDGE_PRIMES; prime++)
        for (uint32_t log_size = 0; log_size <= 12; log_size++)
            check_periodic(&variants, prime, log_size, &random);
    variants_destroy(&variants);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(transforms_evaluate_and_interpolate_at_every_size),
        cmocka_unit_test(products_are_negacyclic),
        cmocka_unit_test(short_transforms_give_the_runs_of_the_long_one),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

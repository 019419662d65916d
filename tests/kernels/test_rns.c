/* Scalar arithmetic, the choice of a variant, and what rns_create refuses. */
#include <float.h>
#include <stdlib.h>

#include "base/integers.h"
#include "kernels/modular.h"
#include "tests/kernels/variants.h"
#include "tests/support/check.h"

TEST(scalar_arithmetic_matches_wide_integers) {
    TestRandom random = {5};
    uint64_t primes[EDGE_PRIMES];
    edge_primes(16, primes);
    for (size_t p = 0; p < EDGE_PRIMES; p++)
        for (Fill fill = 0; fill < FILL_COUNT; fill++) {
            uint64_t q = primes[p];
            uint64_t *x = new_residues(1001, q, fill, &random);
            for (size_t i = 0; i < 1000; i++) {
                assert_int_equal(mod_mul(x[i], x[i + 1], q), times(x[i], x[i + 1], q));
                assert_int_equal(mod_add(x[i], x[i + 1], q), (x[i] + x[i + 1]) % q);
                assert_int_equal(mod_sub(x[i], x[i + 1], q), (x[i] + q - x[i + 1]) % q);
                assert_int_equal(mod_negate(x[i], q), (q - x[i]) % q);
                assert_int_equal(mod_from_signed(mod_centre(x[i], q), q), x[i]);
                assert_int_equal(times(x[i], mod_inverse(x[i], q), q), x[i] != 0);
            }
            free(x);
        }
}

TEST(doubles_of_any_size_are_reduced) {
    uint64_t q = prime_below(UINT64_C(1) << 50, 16);
    uint64_t mantissa = (UINT64_C(1) << 53) - 1;
    for (int exponent = 0; exponent <= DBL_MAX_EXP - 53; exponent++) {
        uint64_t expected = times(mantissa, power(2, exponent, q), q);
        assert_int_equal(mod_from_double(ldexp((double)mantissa, exponent), q), expected);
        assert_int_equal(mod_from_double(ldexp(-(double)mantissa, exponent), q), q - expected);
    }
    assert_int_equal(mod_from_double(0x1p63, q), (UINT64_C(1) << 63) % q);
    assert_int_equal(mod_from_double(-0.0, q), 0);
}

TEST(the_root_is_the_smallest) {
    const uint64_t primes[] = {12289, 40961, 786433};
    for (size_t i = 0; i < COUNT_OF(primes); i++) {
        uint64_t root = 2;
        while (power(root, 1024, primes[i]) != primes[i] - 1)
            root++;
        assert_int_equal(mod_smallest_root(2048, primes[i]), root);
    }
}

static bool yes(void) {
    return true;
}

static bool no(void) {
    return false;
}

TEST(the_first_supported_variant_is_the_default) {
    const KernelVariant variants[] = {
        {"wide", "wide registers", no, NULL}, {"medium", "", yes, NULL}, {"plain", "", yes, NULL}};
    const KernelVariant *chosen = NULL;
    assert_ok(kernel_variant_choose(variants, 3, NULL, &chosen));
    assert_ptr_equal(chosen, &variants[1]);
    assert_ok(kernel_variant_choose(variants, 3, "plain", &chosen));
    assert_ptr_equal(chosen, &variants[2]);
    assert_fails_with(kernel_variant_choose(variants, 3, "wide", &chosen),
                      "need wide registers, which this CPU lacks; use one of: medium, plain");
}

TEST(the_environment_forces_a_variant) {
    const uint64_t prime = 12289;
    Rns *rns = NULL;
    setenv("AEGIS_KERNELS", "portable", 1);
    assert_ok(rns_create(NULL, 10, &prime, 1, &rns));
    assert_string_equal(rns_variant(rns), "portable");
    rns_destroy(rns);
    setenv("AEGIS_KERNELS", "sse", 1);
    assert_fails_with(rns_create(NULL, 10, &prime, 1, &rns),
                      "AEGIS_KERNELS: this build has no kernels named 'sse'");
    assert_null(rns);
    setenv("AEGIS_KERNELS", "", 1);
    assert_ok(rns_create(NULL, 10, &prime, 1, &rns));
    rns_destroy(rns);
}

TEST(unusable_rings_are_refused) {
    const uint64_t primes[] = {12289, 12289, 12291, (UINT64_C(1) << 50) + 1, 2049, 1};
    Rns *rns = NULL;
    assert_fails_with(rns_create("portable", 9, primes, 1, &rns), "2^10 to 2^17");
    assert_fails_with(rns_create("portable", 18, primes, 1, &rns), "2^10 to 2^17");
    assert_fails_with(rns_create("portable", 10, primes, 0, &rns), "no primes");
    assert_fails_with(rns_create("portable", 10, primes, 2, &rns), "appears twice");
    assert_fails_with(rns_create("portable", 10, primes + 2, 1, &rns), "1 modulo 2^11");
    assert_fails_with(rns_create("portable", 10, primes + 3, 1, &rns), "below 2^50");
    assert_fails_with(rns_create("portable", 10, primes + 4, 1, &rns), "2049 is not prime");
    assert_fails_with(rns_create("portable", 10, primes + 5, 1, &rns), "must be a prime");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(scalar_arithmetic_matches_wide_integers),
        cmocka_unit_test(doubles_of_any_size_are_reduced),
        cmocka_unit_test(the_root_is_the_smallest),
        cmocka_unit_test(the_first_supported_variant_is_the_default),
        cmocka_unit_test(the_environment_forces_a_variant),
        cmocka_unit_test(unusable_rings_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

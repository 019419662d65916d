#include <complex.h>
#include <math.h>

#include "runtime/encoder.h"
#include "tests/runtime/toy_plan.h"
#include "tests/support/check.h"
#include "tests/support/scratch.h"

enum {
    MAX_PERIOD = 1 << 16
};

static double scratch[2 * MAX_PERIOD];
static int64_t coefficients[2 * MAX_PERIOD];

static Encoder make_encoder(uint32_t max_period) {
    Encoder encoder;
    assert_ok(encoder_create(scratch_arena(), max_period, &encoder));
    return encoder;
}

/* The definition in plans/ring.h: the polynomial in X^(N/2p) at zeta^(5^slot). */
static long double complex evaluate(uint64_t degree, uint32_t period, uint32_t slot) {
    uint64_t power = 1;
    for (uint32_t j = 0; j < slot; j++)
        power = power * 5 % (2 * degree);
    long double complex sum = 0;
    for (uint64_t k = 0; k < 2 * (uint64_t)period; k++) {
        uint64_t exponent = power * k * (degree / 2 / period) % (2 * degree);
        sum += (long double)coefficients[k] * cexpl(I * acosl(-1) * exponent / degree);
    }
    return sum;
}

TEST(every_period_meets_the_definition) {
    Encoder encoder = make_encoder(512);
    for (uint32_t period = 1; period <= 512; period *= 2) {
        const double *real = toy_values(period, 1);
        const double *imaginary = toy_values(period, 2);
        assert_true(
            encoder_encode(&encoder, period, real, imaginary, 0, 0x1p50, scratch, coefficients));
        for (uint32_t slot = 0; slot < 512; slot += period < 512 ? 7 : 1) {
            long double complex value = evaluate(1024, period, slot) / 0x1p50L;
            assert_close((double)creall(value), real[slot % period], 1e-13);
            assert_close((double)cimagl(value), imaginary[slot % period], 1e-13);
        }
    }
}

TEST(a_shift_rotates_to_the_left) {
    Encoder encoder = make_encoder(16);
    const double *real = toy_values(16, 3);
    for (int shift = -19; shift <= 19; shift += 2) {
        assert_true(encoder_encode(&encoder, 16, real, NULL, shift, 0x1p40, scratch, coefficients));
        for (int slot = 0; slot < 16; slot++) {
            long double complex value = evaluate(1024, 16, slot) / 0x1p40L;
            assert_close((double)creall(value), real[(slot + shift + 32) % 16], 1e-10);
            assert_close((double)cimagl(value), 0, 1e-10);
        }
    }
}

TEST(the_largest_ring_keeps_its_precision) {
    Encoder encoder = make_encoder(MAX_PERIOD);
    const double *real = toy_values(MAX_PERIOD, 4);
    const double *imaginary = toy_values(MAX_PERIOD, 5);
    assert_true(
        encoder_encode(&encoder, MAX_PERIOD, real, imaginary, 0, 0x1p61, scratch, coefficients));
    long double complex value = evaluate(UINT64_C(2) * MAX_PERIOD, MAX_PERIOD, 54321) / 0x1p61L;
    assert_close((double)creall(value), real[54321], 1e-14);

    for (uint32_t k = 0; k < 2 * MAX_PERIOD; k++)
        scratch[k] = (double)coefficients[k] / 0x1p61;
    static double decoded[2][MAX_PERIOD];
    encoder_decode(&encoder, MAX_PERIOD, scratch, decoded[0], decoded[1]);
    assert_all_close(decoded[0], real, MAX_PERIOD, 1e-14);
    assert_all_close(decoded[1], imaginary, MAX_PERIOD, 1e-14);
}

TEST(coefficients_round_to_the_nearest) {
    Encoder encoder = make_encoder(1);
    const double values[] = {0.4, 0.6, -2.7, 0x1p51 + 1.5, -0x1p52 - 1, 0x1p62 - 1024};
    for (size_t i = 0; i < sizeof values / sizeof *values; i++) {
        assert_true(encoder_encode(&encoder, 1, &values[i], NULL, 0, 1, scratch, coefficients));
        assert_int_equal(coefficients[0], llrint(values[i]));
        assert_int_equal(coefficients[1], 0);
    }
}

TEST(what_does_not_fit_is_refused) {
    Encoder encoder = make_encoder(2);
    const double values[] = {NAN, INFINITY, 0x1p62, -0x1p62, 1e300};
    for (size_t i = 0; i < sizeof values / sizeof *values; i++) {
        const double real[] = {values[i], values[i]};
        assert_false(encoder_encode(&encoder, 2, real, NULL, 0, 1, scratch, coefficients));
        for (int k = 0; k < 4; k++)
            assert_int_equal(coefficients[k], 0);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_period_meets_the_definition),
        cmocka_unit_test(a_shift_rotates_to_the_left),
        cmocka_unit_test(the_largest_ring_keeps_its_precision),
        cmocka_unit_test(coefficients_round_to_the_nearest),
        cmocka_unit_test(what_does_not_fit_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

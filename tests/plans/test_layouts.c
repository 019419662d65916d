#include <math.h>

#include "plans/unit_circle.h"
#include "tests/plans/sample.h"
#include "tests/support/check.h"

#define SLOTS(...) ((const double[]){__VA_ARGS__})

TEST(bases) {
    Ring ring = sample_plan().ring;
    const Basis *bases = ring.bases;
    Basis extended = basis_extended(&bases[BASIS_012], &ring.gadgets[0]);
    assert_true(basis_equal(&extended, &bases[BASIS_01245]));
    assert_false(basis_equal(&bases[BASIS_01], &bases[BASIS_012]));
    assert_int_equal(basis_position(&extended, 2), 2);
    assert_int_equal(basis_position(&extended, 4), 3);
    assert_true(basis_position(&extended, 3) == -1);
    assert_true(basis_is_subset(&bases[BASIS_12], &extended));
    assert_false(basis_is_prefix(&bases[BASIS_12], &extended));
    assert_false(basis_is_subset(&bases[BASIS_0123], &extended));
    assert_close(basis_log2(&ring, &bases[BASIS_12]), log2(40961.0 * 65537), 1e-12);

    DigitSpan spans[RING_MAX_PRIMES];
    const DigitSpan split[] = {{0, 0, 2}, {1, 2, 1}}, skipping[] = {{1, 0, 1}};
    assert_int_equal(basis_digits(&bases[BASIS_012], &ring.gadgets[0], spans), 2);
    assert_memory_equal(spans, split, sizeof split);
    assert_int_equal(basis_digits(&(Basis){1, {3}}, &ring.gadgets[0], spans), 1);
    assert_memory_equal(spans, skipping, sizeof skipping);
}

TEST(keys) {
    Ring ring = sample_plan().ring;
    assert_int_equal(key_words(&ring, &ring.keys[1]), N * 6 * 2 * 2);
    assert_int_equal(ring_key_bytes(&ring), (20 + 24 + 4) * N * 8);
    assert_string_equal(key_name(&ring, &ring.keys[1]).text, "rotation by -3 at 4 limbs");
    assert_int_equal(key_galois_element(&ring, &ring.keys[1]) * 125 % (2 * N), 1);
    assert_int_equal(key_galois_element(&ring, &(KeySpec){KEY_ROTATE, .step = 5}), 3125 - 2 * N);
    assert_int_equal(key_galois_element(&ring, &(KeySpec){.kind = KEY_CONJUGATE}), 2 * N - 1);
    assert_int_equal(key_galois_element(&ring, &ring.keys[0]), 1);
}

TEST(roots_of_unity) {
    for (int exponent = 0; exponent < 1 << 18; exponent++) {
        double half_turns = ldexp(exponent, -17), cosine, sine;
        unit_circle_point(half_turns, &cosine, &sine);
        assert_close(cosine, (double)cosl(M_PIl * half_turns), 3e-16);
        assert_close(sine, (double)sinl(M_PIl * half_turns), 3e-16);
    }
}

TEST(table_rows) {
    Plan plan = sample_plan();
    double real[4], imaginary[4];
    table_row(&plan.tables[0], 10, 0, 1, real, NULL);
    assert_all_close(real, SLOTS(-5, 6, 7, 8), 4, 0);
    table_row(&plan.tables[1], 10, 0, 0, real, imaginary);
    assert_all_close(real, SLOTS(1, 0, 0, -M_SQRT1_2), 4, 2e-16);
    assert_all_close(imaginary, SLOTS(0, 1, 0, -M_SQRT1_2), 4, 2e-16);
    for (int row = -1; row <= 2; row += 3) {
        table_row(&plan.tables[0], 10, 0, row, real, imaginary);
        assert_all_close(real, SLOTS(0, 0, 0, 0), 4, 0);
        assert_all_close(imaginary, SLOTS(0, 0, 0, 0), 4, 0);
    }
    assert_true(table_is_complex(&plan.tables[1]));
    assert_false(table_is_complex(&plan.tables[2]));
    assert_int_equal(encoding_shift(&plan, &plan.encodings[1], 0), 3);
    assert_int_equal(encoding_shift(&plan, &plan.encodings[1], 1), 1);
}

TEST(diagonals_multiply_by_their_matrix) {
    Plan plan = sample_plan();
    const double packed[2][4] = {{1, 10, 999, 100}, {1000, 999, 999, 999}};
    double sum[4] = {0}, diagonal[4];
    for (int block = 0; block < 2; block++) {
        for (int row = 0; row < 7; row++) {
            table_row(&plan.tables[2], 10, block, row, diagonal, NULL);
            for (int p = 0; p < 4; p++)
                sum[p] += diagonal[p] * packed[block][(p + row + 1) % 4];
        }
    }
    assert_all_close(sum, SLOTS(8765, 0, 4321, 0), 4, 0);
}

TEST(wrapped_diagonals_go_on_in_the_imaginary_part) {
    const int32_t features[] = {0, 1, 2, 3};
    const float weights[] = {1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, -16};
    Table table = {TABLE_WRAPPED_DIAGONALS, 4, 1, 4,
                   .diagonals = {4, 4, 1, 1, 0, 1, features, features, weights}};
    double real[4], imaginary[4];
    table_row(&table, 10, 0, 2, real, imaginary);
    assert_all_close(real, SLOTS(3, 8, 0, 0), 4, 0);
    assert_all_close(imaginary, SLOTS(0, 0, 9, 14), 4, 0);
    assert_true(table_is_complex(&table));
    assert_true(table_largest(&table) == 16);
}

static void assert_filled(const PackedInput *input, uint32_t index, uint32_t text_count,
                          const double *expected) {
    const Sequence texts[] = {{3, 3, SLOTS(1, 2, 3, 4, 5, 6, 7, 8, 9), NULL},
                              {1, 3, SLOTS(-1, -2, -3), NULL}};
    Plan plan = sample_plan();
    double slots[16];
    packing_fill(&plan.packing.layout, input, index, texts, text_count, slots);
    assert_all_close(slots, expected, 16, 0);
}

TEST(packing_inputs) {
    Packing packing = sample_plan().packing;
    const PackedInput *features = &packing.inputs[0], *mask = &packing.inputs[1];
    const double t = 1.0 / 3;
    assert_filled(features, 0, 2, SLOTS(3, 1, 0, 2, -3, -1, 0, -2, 6, 4, 0, 5, -3, -1, 0, -2));
    assert_filled(features, 1, 1, SLOTS(9, 7, 0, 8, 9, 7, 0, 8, 3, 1, 0, 2, 3, 1, 0, 2));
    assert_filled(mask, 0, 2, SLOTS(1, 1, 1, 1, 1, 1, 0, 0, 1, 1, 1, 1, 0, 0, 1, 1));
    assert_filled(mask, 1, 2, SLOTS(1, 1, 0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 0, 0, 0, 0));
    assert_filled(&(PackedInput){INPUT_KEY_MASK, .span = 4}, 1, 1,
                  SLOTS(1, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0));
    assert_filled(&(PackedInput){INPUT_KEY_MASK, .span = 1}, 3, 2,
                  SLOTS(0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 0, 0, 0, 0));
    assert_filled(&packing.inputs[2], 0, 2, SLOTS(t, t, t, t, 1, 1, 1, 1, t, t, t, t, 0, 0, 0, 0));
    assert_filled(&(PackedInput){.kind = INPUT_FIRST_WEIGHTS}, 0, 2,
                  SLOTS(1, 1, 1, 1, 1, 1, 1, 1, 0, 0, 0, 0, 0, 0, 0, 0));

    uint32_t within;
    assert_int_equal(packing_input_count(&packing), 6);
    assert_ptr_equal(packing_locate(&packing, 3, &within), mask);
    assert_int_equal(within, 1);
    assert_null(packing_locate(&packing, 6, &within));
}

/* Tiles of two tokens; the texts have three tokens and one. */
TEST(packing_inputs_of_decoders) {
    const PackedInput mask = {INPUT_CAUSAL_MASK, .span = 2};
    assert_filled(&mask, 0, 2, SLOTS(1, 1, 0, 0, 1, 1, 0, 0, 1, 1, 1, 1, 0, 0, 1, 1));
    assert_filled(&mask, 1, 2, SLOTS(1, 1, 1, 1, 1, 1, 0, 0, 0, 0, 1, 1, 0, 0, 1, 1));
    assert_filled(&mask, 2, 2, SLOTS(1, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0));
    assert_filled(&(PackedInput){.kind = INPUT_LAST_WEIGHTS}, 1, 2,
                  SLOTS(1, 1, 1, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0));
    assert_filled(&(PackedInput){.kind = INPUT_TOKEN_MASK}, 0, 2,
                  SLOTS(1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 0, 0, 0, 0));
    const double l = log(3), c = cos(0.5), s = sin(0.5), k = cos(2);
    assert_filled(&(PackedInput){.kind = INPUT_LOG_PREFIX}, 1, 2,
                  SLOTS(l, l, l, l, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0));
    assert_filled(&(PackedInput){INPUT_ROTATIONS, .features = {6, 1, (const int32_t[]){0, 3, 4, 5}},
                                 .base = 16},
                  1, 2, SLOTS(k, c, s, -s, 1, 1, 0, 0, 1, 1, 0, 0, 1, 1, 0, 0));
}

TEST(packing_outputs) {
    Packing packing = sample_plan().packing;
    double slots[64], out[9];
    for (int i = 0; i < 64; i++)
        slots[i] = i;
    packing_read(&packing, slots, 1, 1, out);
    assert_all_close(out, SLOTS(6, 5), 2, 0);
    packing.output.pooled = false;
    packing.output.features = (FeatureLayout){3, 2, (const int32_t[]){-1, 1, 0, 1, 2, -1, -1, -1}};
    assert_int_equal(packing_output_count(&packing), 4);
    packing_read(&packing, slots, 0, 3, out);
    assert_all_close(out, SLOTS(2, 1, 16, 10, 9, 24, 34, 33, 48), 9, 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bases),
        cmocka_unit_test(keys),
        cmocka_unit_test(roots_of_unity),
        cmocka_unit_test(table_rows),
        cmocka_unit_test(diagonals_multiply_by_their_matrix),
        cmocka_unit_test(wrapped_diagonals_go_on_in_the_imaginary_part),
        cmocka_unit_test(packing_inputs),
        cmocka_unit_test(packing_inputs_of_decoders),
        cmocka_unit_test(packing_outputs),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

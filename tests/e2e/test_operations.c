/* Each operation on one device, on plain slots and encrypted, against float64. */
#include <math.h>

#include "base/integers.h"
#include "tests/e2e/subject.h"

/* Noise alone; one polynomial; several, on values of a few units. */
static const double NOISE = 2e-5, POLYNOMIAL = 6e-4, COMPOSITE = 1e-2;

static void check(uint32_t tokens, uint32_t width, uint32_t s_tok, const char *statements,
                  double tolerance) {
    check_recipe((Recipe){.source = source_of(tokens, width, s_tok, statements)},
                 (CompileOptions){0}, tolerance);
}

static Recipe on_range(double low, double high, const char *output) {
    return (Recipe){scratch_format("input x: [16, 32] in [%g, %g]\noutput %s\n", low, high, output),
                    .uncalibrated = true};
}

TEST(linear_layers_of_any_width) {
    static const uint32_t WIDTHS[][2] = {{1, 1},   {1, 3},   {3, 1},   {15, 17}, {16, 16}, {17, 15},
                                         {197, 3}, {3, 197}, {33, 48}, {768, 3}, {3, 768}};
    for (size_t i = 0; i < COUNT_OF(WIDTHS); i++) {
        const char *statements = scratch_format("output dense(x, %u)", WIDTHS[i][1]);
        check(5, WIDTHS[i][0], 16, statements, NOISE);
        check(5, WIDTHS[i][0], 0, statements, NOISE);
    }
}

TEST(tokens_below_at_and_above_a_tile) {
    static const uint32_t TOKENS[] = {1, 7, 8, 9, 25};
    for (size_t i = 0; i < COUNT_OF(TOKENS); i++) {
        check(TOKENS[i], 5, 64, "output dense(x, 3)", NOISE);
        check(TOKENS[i], 70, 64, "output pool_mean(x)", NOISE);
        check(TOKENS[i], 3, 64, "output dense(pool_first(x), 2)", NOISE);
    }
}

TEST(one_slot_a_token_and_one_token_a_ciphertext) {
    check(3, 3, 1, "output pool_mean(dense(x, 2))", NOISE);
    check(3, 3, 512, "output pool_mean(dense(x, 2))", NOISE);
}

TEST(identity_zero_and_pruned_weights) {
    for (Weights weights = WEIGHTS_IDENTITY; weights <= WEIGHTS_PRUNED; weights++) {
        check_recipe((Recipe){source_of(4, 20, 8, "output dense(x, 20)"), .weights = weights},
                     (CompileOptions){0}, NOISE);
        check_recipe((Recipe){source_of(4, 8, 8, "output norm(x + ffn(x, 8))"), .weights = weights},
                     (CompileOptions){0}, COMPOSITE);
        check_recipe((Recipe){source_of(4, 4, 4, "output attend(x, 4, 2, 2)"), .weights = weights},
                     (CompileOptions){0}, COMPOSITE);
    }
}

TEST(sums_and_shared_values) {
    static const char *const PROGRAMS[] = {"output x",
                                           "output x + x",
                                           "output dense(x, 11) + dense(x, 11)",
                                           "output dense(x, 11) + x + dense(x, 11) + dense(x, 11)",
                                           "output dense(dense(x, 3), 9)",
                                           "y = dense(x, 11); output y + y",
                                           "y = dense(x, 11); output y + dense(y, 11) + x",
                                           "output pool_mean(x) + pool_first(dense(x, 11))"};
    for (size_t i = 0; i < COUNT_OF(PROGRAMS); i++)
        check(5, 11, 8, PROGRAMS[i], NOISE);
}

TEST(activations_off_centre_with_their_ends) {
    static const Interval RANGES[] = {{0.5, 20}, {-12, 3}, {2, 4}, {-30, -20}, {-0.01, 0.01}};
    for (size_t i = 0; i < COUNT_OF(RANGES); i++) {
        check_recipe(on_range(RANGES[i].low, RANGES[i].high, "gelu(x)"), (CompileOptions){0},
                     POLYNOMIAL);
        check_recipe(on_range(RANGES[i].low, RANGES[i].high, "tanh(x)"), (CompileOptions){0},
                     POLYNOMIAL);
    }
}

/* The sine alone, with 10 bits of headroom, leaves 18.7 bits of values spread over their range. */
TEST(a_bootstrap_keeps_its_bits_at_any_magnitude) {
    static const double MAGNITUDES[] = {1, 56, 2000};
    for (size_t i = 0; i < COUNT_OF(MAGNITUDES); i++) {
        Subject subject;
        Compilation compilation;
        subject_create(on_range(-MAGNITUDES[i], MAGNITUDES[i], "bootstrap(x)"), &subject);
        subject_compile(&subject, (CompileOptions){0}, &compilation);
        assert_true(compilation.statistics.total.bootstraps > 0);
        check_clear(&subject, &compilation, ldexp(MAGNITUDES[i], -16));
        double error = check_encrypted(&subject, &compilation, 1, ldexp(MAGNITUDES[i], -16));
        assert_true(log2(MAGNITUDES[i] / error) > 18.5);
        compilation_release(&compilation);
        subject_release(&subject);
    }
}

TEST(bootstraps_of_few_slots_and_in_a_row) {
    for (uint32_t width = 1; width <= 32; width *= 2)
        check(1, width, 0, "output bootstrap(x)", 1e-4);
    check(1, 5, 1, "output bootstrap(x)", 1e-4);
    check(2, 3, 0, "output dense(bootstrap(bootstrap(dense(x, 2))), 2)", 1e-4);
}

TEST(very_large_and_very_small_values) {
    check_recipe(on_range(-1e6, 1e6, "x + dense(dense(x, 32), 32)"), (CompileOptions){0}, 1);
    check_recipe(on_range(1000, 1001, "pool_mean(x)"), (CompileOptions){0}, 1e-3);
    check_recipe(on_range(-1e-4, 1e-4, "dense(x, 32)"), (CompileOptions){0}, NOISE);
    check_recipe(on_range(-100, 100, "gelu(x)"), (CompileOptions){0}, POLYNOMIAL);
    check_recipe(on_range(500, 510, "softmax(x)"), (CompileOptions){0}, 2e-3);
}

/* Equal features have the least variance there is, and two opposite ones the most. */
TEST(layer_norm_at_both_ends_of_a_declared_variance) {
    static const char *const CASES[] = {
        "input x: [1, 1] in [-4, 4]\nweight w: [1]\n"
        "output layer_norm(x, w, epsilon = 0.01, variance = [0.01, 16])",
        "input x: [1, 2] in [-4, 4]\nweight w: [2]\n"
        "output layer_norm(x, w, epsilon = 0.0625, variance = [0.0625, 16.0625])"};
    for (size_t i = 0; i < COUNT_OF(CASES); i++)
        check_recipe((Recipe){CASES[i], .uncalibrated = true}, (CompileOptions){0}, COMPOSITE);
}

TEST(layer_norm_of_any_width) {
    check(4, 7, 8, "output norm(x)", COMPOSITE);
    check(4, 8, 8, "output norm(dense(x, 9))", COMPOSITE);
    check(9, 6, 64, "output norm(x + dense(x, 6))", COMPOSITE);
    check(2, 197, 64, "output norm(pool_mean(x))", COMPOSITE);
    check(3, 1, 0, "output norm(x)", COMPOSITE);
}

TEST(softmax_alone) {
    check(4, 1, 0, "output softmax(x)", 2e-3);
    check(4, 3, 16, "output softmax(x)", 2e-3);
    check(4, 17, 8, "output softmax(dense(x, 9))", 2e-3);
    check_recipe(on_range(-20, 20, "softmax(x)"), (CompileOptions){0}, 2e-3);
}

TEST(attention_with_spare_lanes) {
    check(5, 6, 8, "output attend(x, 6, 3, 4)", COMPOSITE);
    check(4, 4, 16, "output attention(x, x, x, 2)", COMPOSITE);
}

TEST(attention_with_heads_split_over_ciphertexts) {
    check(4, 6, 4, "output attend(x, 10, 2, 2)", COMPOSITE);
}

TEST(attention_with_heads_wider_than_a_tile) {
    check(3, 8, 16, "output attention(x, x, x, 1)", COMPOSITE);
    check(1, 4, 0, "output attention(x, x, x, 2)", COMPOSITE);
}

TEST(attention_across_tiles) {
    check(9, 4, 128, "output attention(dense(x, 4), x, x, 2)", COMPOSITE);
}

TEST(no_bootstrap_falls_inside_a_wide_reciprocal) {
    for (int reach = 4; reach <= 32; reach += 2) {
        Subject subject;
        Compilation compilation;
        subject_create(on_range(-reach / 2.0, reach / 2.0, "softmax(x)"), &subject);
        subject_compile(&subject, (CompileOptions){0}, &compilation);
        const HeProgram *he = &compilation.he;
        for (const HeOp *op = he->ops; op < he->ops + he->op_count; op++)
            assert_true(op->kind != HE_BOOTSTRAP || he->ops[op->a].fragility < 1e4);
        check_clear(&subject, &compilation, 2e-3);
        compilation_release(&compilation);
        subject_release(&subject);
    }
}

TEST(attention_with_wide_declared_scores) {
    Subject subject;
    Compilation compilation;
    subject_create((Recipe){"input x: [4, 4] in [-4, 4]\n"
                            "output attention(x, x, x, 1, scores = [-40, 40])\n",
                            .uncalibrated = true},
                   &subject);
    subject_compile(&subject, (CompileOptions){0}, &compilation);
    const Packing *packing = &compilation.he.packing;
    bool takes_length = false;
    for (uint32_t i = 0; i < packing->input_count; i++)
        takes_length |= packing->inputs[i].kind == INPUT_LOG_LENGTH;
    assert_true(takes_length);
    check_clear(&subject, &compilation, 2 * COMPOSITE);
    check_encrypted(&subject, &compilation, SUBJECT_TEXTS, 2 * COMPOSITE);
    compilation_release(&compilation);
    subject_release(&subject);
}

static Recipe small_classifier(void) {
    return (Recipe){
        .source = source_of(4, 8, 8, "output dense(pool_mean(norm(x + attend(x, 8, 2, 2))), 3)")};
}

TEST(batches_full_and_partly_filled) {
    check_recipe(small_classifier(), (CompileOptions){.batch = 2}, COMPOSITE);
    check_recipe(small_classifier(), (CompileOptions){.batch = 3}, COMPOSITE);
}

TEST(hoisting_on_and_off) {
    check_recipe(small_classifier(), (CompileOptions){.hoisting = HOIST_ON, .batch = 4}, COMPOSITE);
    check_recipe(small_classifier(), (CompileOptions){.hoisting = HOIST_OFF, .batch = 4},
                 COMPOSITE);
}

static void check_chain(const char *name, const char *chain) {
    const char *params = scratch_text(
        name, scratch_format("version: 1\nlog_n: 10\nsparse_weight: 32\nwraps: 16\n"
                             "cosine_degree: 30\ndouble_angles: 3\nheadroom_bits: 10\n%s",
                             chain));
    check_recipe(small_classifier(), (CompileOptions){.params = params, .batch = 4}, COMPOSITE);
}

TEST(few_special_primes) {
    check_chain("few.yaml", "base: 46\nto_coefficients: 3 x 37\nwork: 20 x 38\n"
                            "reduction: 8 x 50\nto_slots: 3 x 48\nspecial: 4 x 50\n");
    check_chain("one.yaml", "base: 40\nto_coefficients: 2 x 32\nwork: 10 x 36\n"
                            "reduction: 8 x 50\nto_slots: 2 x 46\nspecial: 1 x 50\n");
}

/* Its only factor to slots has too many diagonals to give each a key from the sparse secret. */
TEST(a_raise_with_giant_steps) {
    const char *params = scratch_text(
        "giants.yaml", "version: 1\nlog_n: 10\nsparse_weight: 32\nwraps: 16\ncosine_degree: 30\n"
                       "double_angles: 3\nheadroom_bits: 10\nbase: 40\nto_coefficients: 2 x 32\n"
                       "work: 4 x 36\nreduction: 8 x 50\nto_slots: [[30, 30]]\nspecial: 8 x 50\n");
    check_recipe(on_range(-1, 1, "bootstrap(x)"), (CompileOptions){.params = params}, 1e-3);
}

TEST(levels_of_two_primes) {
    check_chain("pairs.yaml", "base: [24, 24]\nto_coefficients: 2 x [21, 21]\n"
                              "work: 10 x [22, 22]\nreduction: 8 x [28, 28]\n"
                              "to_slots: 2 x [26, 26]\nspecial: 8 x 50\n");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(linear_layers_of_any_width),
        cmocka_unit_test(tokens_below_at_and_above_a_tile),
        cmocka_unit_test(one_slot_a_token_and_one_token_a_ciphertext),
        cmocka_unit_test(identity_zero_and_pruned_weights),
        cmocka_unit_test(sums_and_shared_values),
        cmocka_unit_test(activations_off_centre_with_their_ends),
        cmocka_unit_test(a_bootstrap_keeps_its_bits_at_any_magnitude),
        cmocka_unit_test(bootstraps_of_few_slots_and_in_a_row),
        cmocka_unit_test(very_large_and_very_small_values),
        cmocka_unit_test(layer_norm_at_both_ends_of_a_declared_variance),
        cmocka_unit_test(layer_norm_of_any_width),
        cmocka_unit_test(softmax_alone),
        cmocka_unit_test(attention_with_spare_lanes),
        cmocka_unit_test(attention_with_heads_split_over_ciphertexts),
        cmocka_unit_test(attention_with_heads_wider_than_a_tile),
        cmocka_unit_test(attention_across_tiles),
        cmocka_unit_test(no_bootstrap_falls_inside_a_wide_reciprocal),
        cmocka_unit_test(attention_with_wide_declared_scores),
        cmocka_unit_test(batches_full_and_partly_filled),
        cmocka_unit_test(hoisting_on_and_off),
        cmocka_unit_test(few_special_primes),
        cmocka_unit_test(a_raise_with_giant_steps),
        cmocka_unit_test(levels_of_two_primes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

/* The operations of decoders, on plain slots and encrypted, against float64. */
#include <math.h>

#include "base/integers.h"
#include "tests/e2e/subject.h"

/* Noise alone; one polynomial; several, on values of a few units. */
static const double NOISE = 2e-5, POLYNOMIAL = 6e-4, COMPOSITE = 1e-2;

static void check(const char *source, uint32_t devices, double tolerance) {
    check_recipe((Recipe){.source = source}, (CompileOptions){.devices = devices}, tolerance);
}

static void check_activation(const char *name, double low, double high, double tolerance) {
    const char *source =
        scratch_format("input x: [16, 32] in [%g, %g]\noutput %s(x)\n", low, high, name);
    check_recipe((Recipe){source, .uncalibrated = true}, (CompileOptions){0}, tolerance);
}

TEST(activations_with_their_ends) {
    check_activation("silu", -20, 9, POLYNOMIAL);
    check_activation("gelu_tanh", -3, 12, POLYNOMIAL);
    check_activation("relu", -1, 1, POLYNOMIAL);
    check_activation("relu", -12, 5, 12.0 / 3000);
    check_activation("relu", 1, 9, NOISE);
    check_activation("relu", -9, -1, NOISE);
}

TEST(products_of_tensors) {
    check(source_of(5, 11, 8, "output x * x"), 1, NOISE);
    check(source_of(5, 11, 8, "output dense(x, 11) * x"), 2, NOISE);
    check(source_of(9, 3, 64, "output dense(x, 70) * dense(x, 70) + dense(x, 70)"), 3, 4 * NOISE);
    check(source_of(5, 6, 8, "output dense(silu(dense(x, 20)) * dense(x, 20), 6)"), 4, COMPOSITE);
}

TEST(rms_norm_of_any_width) {
    check(source_of(4, 7, 8, "output rms(x)"), 1, COMPOSITE);
    check(source_of(9, 70, 64, "output rms(x + dense(x, 70))"), 3, COMPOSITE);
}

TEST(rotary_positions_in_any_layout) {
    check(source_of(5, 12, 0, "output rotary(x, 2)"), 1, NOISE);
    check(source_of(5, 12, 4, "output rotary(dense(x, 20), 2, base = 30)"), 4, NOISE);
    check(source_of(9, 6, 128, "output rotary(x, 1, interleaved = true) + rotary(x, 3)"), 2, NOISE);
}

TEST(the_last_token_below_at_and_above_a_tile) {
    for (uint32_t tokens = 7; tokens <= 10; tokens++)
        check(source_of(tokens, 3, 64, "output dense(pool_last(x), 150)"), tokens - 6, NOISE);
}

static uint32_t tiles_of_the_activation(const char *output) {
    Subject subject;
    Compilation compilation;
    const char *statements =
        scratch_format("y = x + dense(silu(dense(x, 5)) * dense(x, 5), 3); output %s", output);
    subject_create((Recipe){.source = source_of(10, 3, 128, statements)}, &subject);
    subject_compile(&subject, (CompileOptions){.devices = 2}, &compilation);
    check_clear(&subject, &compilation, COMPOSITE);
    check_encrypted(&subject, &compilation, SUBJECT_TEXTS, COMPOSITE);
    const HeOp *op = compilation.he.ops;
    while (op->kind != HE_POLYNOMIAL)
        op++;
    uint32_t tiles = op->shape.tiles;
    compilation_release(&compilation);
    subject_release(&subject);
    return tiles;
}

TEST(only_the_pooled_row_is_computed) {
    assert_int_equal(tiles_of_the_activation("pool_last(y)"), 1);
    assert_int_equal(tiles_of_the_activation("pool_first(y) + pool_last(x)"), 1);
    assert_int_equal(tiles_of_the_activation("pool_first(y) + pool_last(y)"), 3);
    assert_int_equal(tiles_of_the_activation("pool_mean(y) + pool_last(y)"), 3);
    assert_int_equal(tiles_of_the_activation("pool_last(rotary(dense(y, 2), 1))"), 3);
}

static const char *attention_of(uint32_t heads, uint32_t key_heads, uint32_t head_width,
                                const char *more) {
    return scratch_format("q = rotary(dense(x, %u), %u); k = rotary(dense(x, %u), %u)\n"
                          "output attention(q, k, dense(x, k.width), %u%s)",
                          heads * head_width, heads, key_heads * head_width, key_heads, heads,
                          more);
}

TEST(grouped_keys_with_rotary_positions) {
    check(source_of(4, 6, 16, attention_of(6, 2, 2, "")), 1, COMPOSITE);
    check(source_of(4, 6, 4, attention_of(2, 1, 4, ", 2, causal = true")), 2, COMPOSITE);
}

static void check_batched(const char *source, CompileOptions options) {
    options.batch = 4;
    check_recipe((Recipe){.source = source}, options, COMPOSITE);
}

TEST(causal_attention_across_tiles) {
    check_batched(source_of(10, 4, 32, "output attention(x, x, x, 2, causal = true)"),
                  (CompileOptions){.devices = 3});
    check_batched(source_of(7, 4, 32, attention_of(2, 1, 2, ", 1, causal = true")),
                  (CompileOptions){.devices = 4, .strategy = STRATEGY_AEGIS});
}

/* Scores this wide are bootstrapped, and shifted by the logarithm of each row's length. */
TEST(causal_attention_with_wide_declared_scores) {
    check_recipe((Recipe){"input x: [7, 4] in [-4, 4]; layout { s_tok = 32 }\n"
                          "output attention(x, x, x, 1, 1, scores = [-40, 40], causal = true)\n",
                          .uncalibrated = true},
                 (CompileOptions){.devices = 2, .batch = 4}, 2 * COMPOSITE);
}

TEST(a_decoder_layer_gives_the_next_tokens_logits) {
    check_batched(source_of(4, 8, 8,
                            "h = rms(x); k = rotary(dense(h, 4), 1)\n"
                            "x = x + dense(attention(rotary(dense(h, 8), 2), k, dense(h, 4), 2, "
                            "causal = true), 8)\n"
                            "h = rms(x); x = x + dense(silu(dense(h, 12)) * dense(h, 12), 8)\n"
                            "output dense(rms(pool_last(x)), 30)"),
                  (CompileOptions){.devices = 2});
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(activations_with_their_ends),
        cmocka_unit_test(products_of_tensors),
        cmocka_unit_test(rms_norm_of_any_width),
        cmocka_unit_test(rotary_positions_in_any_layout),
        cmocka_unit_test(the_last_token_below_at_and_above_a_tile),
        cmocka_unit_test(only_the_pooled_row_is_computed),
        cmocka_unit_test(grouped_keys_with_rotary_positions),
        cmocka_unit_test(causal_attention_across_tiles),
        cmocka_unit_test(causal_attention_with_wide_declared_scores),
        cmocka_unit_test(a_decoder_layer_gives_the_next_tokens_logits),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

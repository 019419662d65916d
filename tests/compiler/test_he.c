/* The HE IR's layouts, its verifier, and what lowering refuses. */
#include <math.h>

#include "base/integers.h"
#include "compiler/he/evaluate.h"
#include "tests/compiler/compiled.h"

TEST(tiles_and_groups_follow_s_tok_and_the_batch) {
    for (uint32_t s_tok = 2; s_tok <= 128; s_tok *= 4) {
        for (uint32_t batch = 1; batch <= 4; batch *= 4) {
            Compiled compiled;
            compile_source(source_of(300, 70, s_tok, "output dense(x, 33)"),
                           (CompileOptions){.batch = batch}, STAGE_HE, &compiled);
            const HeProgram *he = &compiled.compilation.he;
            HeShape shape = he->ops[he->op_count - 1].shape;
            assert_int_equal(shape.tiles, ceil_div(300, 512 / batch / s_tok));
            assert_int_equal(shape.groups, ceil_div(33, s_tok));
            assert_int_equal(he->packing.inputs[0].count, shape.tiles * ceil_div(70, s_tok));
            compiled_release(&compiled);
        }
    }
}

static void check_rejected(HeProgram *he, HeValue value, HeOp broken, const char *why) {
    HeOp sound = he->ops[value];
    he->ops[value] = broken;
    assert_fails_with(he_verify(he), why);
    he->ops[value] = sound;
    assert_ok(he_verify(he));
}

#define CHECK_REJECTED(kind, change, why)                                                          \
    do {                                                                                           \
        HeValue value = first_of_kind(he, kind);                                                   \
        HeOp op = he->ops[value];                                                                  \
        op.change;                                                                                 \
        check_rejected(he, value, op, why);                                                        \
    } while (0)

TEST(the_verifier_rejects_broken_ops) {
    Compiled compiled;
    compile_source(source_of(8, 24, 8, encoder_layers(1, 3, 1)), (CompileOptions){0}, STAGE_HE,
                   &compiled);
    HeProgram *he = &compiled.compilation.he;
    CHECK_REJECTED(HE_MULTIPLY, a = value, "not an earlier value");
    CHECK_REJECTED(HE_MULTIPLY, b = UINT32_MAX, "not an earlier value");
    CHECK_REJECTED(HE_MULTIPLY, sign = 0, "fields");
    CHECK_REJECTED(HE_MULTIPLY, scale *= 1 + 1e-12, "scale does not follow");
    CHECK_REJECTED(HE_MULTIPLY, shape.groups = 2, "shape");
    CHECK_REJECTED(HE_MULTIPLY, shape.tiles = 0, "shape");
    CHECK_REJECTED(HE_POLYNOMIAL, level++, "is needed at");
    CHECK_REJECTED(HE_POLYNOMIAL, constant = 1, "fields");
    CHECK_REJECTED(HE_TRANSFORM, scale *= 64, "drifted");
    CHECK_REJECTED(HE_TRANSFORM, table = he->table_count, "fields");
    CHECK_REJECTED(HE_TRANSFORM, bias = op.table, "table");
    CHECK_REJECTED(HE_TRANSFORM, bound = NAN, "no bound");
    CHECK_REJECTED(HE_SCORES, count *= 2, "fields");
    CHECK_REJECTED(HE_INPUT, input = 99, "fields");
    CHECK_REJECTED(HE_BOOTSTRAP, level = ceiling_level(he->params) + 1, "not a work level");
    CHECK_REJECTED(HE_AFFINE, kind = HE_NONE, "fields");
    compiled_release(&compiled);
}

static void check_refused(Stage last, const char *source, uint32_t batch, const char *place,
                          const char *why) {
    Compiled compiled;
    Status status = try_compile(source, (CompileOptions){.batch = batch}, last, &compiled);
    if (!status)
        fail_msg("accepted: %s", source);
    assert_contains(status_message(status), place);
    assert_contains(status_message(status), "remedy: ");
    assert_fails_with(status, why);
    compiled_release(&compiled);
}

TEST(a_range_that_is_too_wide_is_refused_at_its_line) {
    static const char *const CASES[][2] = {
        {"gelu((x + x) in [-1e6, 1e6])", "no polynomial"},
        {"tanh((x + x) in [-1e4, 1e4])", "no polynomial"},
        {"softmax(x, scores = [-1e4, 1e4])", "scores of"},
        {"attention(x, x, x, 2, scores = [-1e4, 1e4])", "scores of"},
        {"layer_norm(x, w, variance = [1e-9, 1e6])", "variance of"},
        {"dense(x, 4) in [-1e12, 1e12]", "must stay below"}};
    for (size_t i = 0; i < COUNT_OF(CASES); i++)
        check_refused(
            STAGE_HE, source_of(4, 4, 0, scratch_format("weight w: [4]\noutput %s", CASES[i][0])),
            1, i + 1 < COUNT_OF(CASES) ? "model.aegis:4:" : "model.aegis:1:", CASES[i][1]);
}

TEST(a_constant_that_is_too_large_is_refused_at_its_line) {
    static const struct {
        Stage last;
        const char *output, *why;
    } CASES[] = {
        {STAGE_HE, "layer_norm(x, w, w, 3, variance = [0.1, 2])",
         "epsilon of model/layer_norm, 3, is above"},
        {STAGE_POLY, "rms_norm(x, w, 1e-35, variance = [1e-30, 1e-29])", "too large to encode"},
        {STAGE_POLY, "softmax(x, scores = [1e14, 1.00000000000001e14])", "too large to encode"}};
    for (size_t i = 0; i < COUNT_OF(CASES); i++)
        check_refused(
            CASES[i].last,
            source_of(4, 4, 0, scratch_format("weight w: [4]\noutput %s", CASES[i].output)), 1,
            "model.aegis:4:", CASES[i].why);
}

TEST(a_layout_that_cannot_be_is_refused_at_its_line) {
    check_refused(STAGE_HE, source_of(4, 4, 1024, "output x"), 1, "model.aegis:2:", "512 slots");
    check_refused(STAGE_HE, source_of(4, 4, 256, "output x"), 4, "model.aegis:2:", "128 slots");
    check_refused(STAGE_HE,
                  source_of(4, 4, 2, "output attention(x, x, x, 4, heads_per_ciphertext = 4)"), 1,
                  "model.aegis:3:", "4 heads do not fit");
}

TEST(a_clear_run_names_the_first_op_that_leaves_its_range) {
    Compiled compiled;
    compile_source(source_of(1, 1, 0, "y = gelu((x + x) in [-1, 1])\noutput tanh(y)"),
                   (CompileOptions){0}, STAGE_HE, &compiled);
    HeEvaluator *evaluator;
    Status out_of_range;
    double output;
    assert_ok(he_evaluator_create(&compiled.compilation.he, &evaluator));
    assert_ok(
        he_evaluate(evaluator, &(Sequence){1, 1, (double[]){0.4}, NULL}, &output, &out_of_range));
    assert_ok(out_of_range);
    assert_close(output, tanh(0.4 * (1 + erf(0.8 / sqrt(2)))), 1e-3);
    assert_ok(
        he_evaluate(evaluator, &(Sequence){1, 1, (double[]){1.5}, NULL}, &output, &out_of_range));
    assert_fails_with(out_of_range, "gelu leaves its range");
    assert_fails_with(
        he_evaluate(evaluator, &(Sequence){2, 1, (double[]){0, 0}, NULL}, &output, &out_of_range),
        "up to [1, 1]");
    he_evaluator_destroy(evaluator);
    compiled_release(&compiled);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(tiles_and_groups_follow_s_tok_and_the_batch),
        cmocka_unit_test(the_verifier_rejects_broken_ops),
        cmocka_unit_test(a_range_that_is_too_wide_is_refused_at_its_line),
        cmocka_unit_test(a_constant_that_is_too_large_is_refused_at_its_line),
        cmocka_unit_test(a_layout_that_cannot_be_is_refused_at_its_line),
        cmocka_unit_test(a_clear_run_names_the_first_op_that_leaves_its_range),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

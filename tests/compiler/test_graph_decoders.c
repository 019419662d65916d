/* The exact evaluator on the operations of decoders, against their plain formulas. */
#include <complex.h>

#include "base/integers.h"
#include "compiler/graph/evaluate.h"
#include "compiler/graph/fingerprint.h"
#include "tests/support/check.h"
#include "tests/support/random.h"
#include "tests/support/scratch.h"

static Status load(uint32_t width, const char *body, Model *model) {
    return model_load_text(scratch_path("m.aegis"),
                           scratch_format("input x: [200, %u]\n%s", width, body), 0, model);
}

static void check(const char *body, Sequence input, const double *expected, size_t count) {
    Model model;
    Matrix output;
    assert_ok(load(input.width, body, &model));
    assert_ok(graph_evaluate(&model.graph, &input, NULL, scratch_arena(), &output));
    assert_int_equal(output.rows * output.width, count);
    assert_all_close(output.values, expected, count, 1e-9);
    model_release(&model);
}

static double *random_values(TestRandom *random, size_t count) {
    double *values = arena_alloc(scratch_arena(), count, sizeof *values);
    assert_non_null(values);
    for (size_t i = 0; i < count; i++)
        values[i] = random_normal(random);
    return values;
}

TEST(elementwise_operations_give_known_values) {
    Sequence x = {2, 1, (double[]){1, -2}, NULL};
    check("output relu(x)", x, (double[]){1, 0}, 2);
    check("output silu(x)", x, (double[]){0.7310585786, -0.2384058440}, 2);
    check("output gelu_tanh(x)", x, (double[]){0.8411919906, -0.0454023059}, 2);
    check("output x * (x + x)", x, (double[]){2, 8}, 2);
    check("output pool_last(x)", x, (double[]){-2}, 1);

    scratch_safetensors("n.safetensors", (ScratchTensor[]){{"w", {1, {2}}, (float[]){2, 4}}}, 1);
    check("checkpoint \"n.safetensors\"; weight w: [2] = \"w\"; output rms_norm(x, w, 11)",
          (Sequence){1, 2, (double[]){7, -1}, NULL}, (double[]){14.0 / 6, -4.0 / 6}, 2);
}

TEST(rotary_multiplies_pairs_by_roots_of_unity) {
    enum {
        TOKENS = 5,
        WIDTH = 12,
        HEAD = 6
    };
    TestRandom random = {1};
    const double *x = random_values(&random, TOKENS * WIDTH);
    double expected[TOKENS * WIDTH];
    for (int interleaved = 0; interleaved < 2; interleaved++) {
        for (int head = 0; head < TOKENS * WIDTH; head += HEAD) {
            for (int j = 0, token = head / WIDTH; j < HEAD / 2; j++) {
                int real = head + (interleaved ? 2 * j : j);
                int imaginary = real + (interleaved ? 1 : HEAD / 2);
                double complex turned =
                    (x[real] + I * x[imaginary]) *
                    cexp(I * token / pow(interleaved ? 50 : 1e4, 2.0 * j / HEAD));
                expected[real] = creal(turned);
                expected[imaginary] = cimag(turned);
            }
        }
        check(interleaved ? "output rotary(x, 2, 50, interleaved = true)" : "output rotary(x, 2)",
              (Sequence){TOKENS, WIDTH, x, NULL}, expected, COUNT_OF(expected));
    }
}

/* Four query heads of width 2; the keys are features 0 to 3, and the values 4 to 7. */
static double attend_causally(const double *x, uint32_t row, uint32_t feature) {
    uint32_t query = feature / 2 * 2, key = feature / 4 * 2;
    double total = 0, weighted = 0;
    for (uint32_t t = 0; t <= row; t++) {
        double score =
            x[row * 8 + query] * x[t * 8 + key] + x[row * 8 + query + 1] * x[t * 8 + key + 1];
        total += exp(score / M_SQRT2);
        weighted += exp(score / M_SQRT2) * x[t * 8 + 4 + key + feature % 2];
    }
    return weighted / total;
}

TEST(causal_attention_with_grouped_keys_matches_its_definition) {
    enum {
        TOKENS = 70
    };
    float identity[64] = {0};
    for (int i = 0; i < 64; i += 9)
        identity[i] = 1;
    scratch_safetensors("i.safetensors", (ScratchTensor[]){{"i", {2, {8, 8}}, identity}}, 1);
    TestRandom random = {2};
    const double *x = random_values(&random, TOKENS * 8);
    double expected[TOKENS * 8];
    for (uint32_t i = 0; i < COUNT_OF(expected); i++)
        expected[i] = attend_causally(x, i / 8, i % 8);
    check("checkpoint \"i.safetensors\"; weight i: [8, 8] = \"i\"\n"
          "output attention(x, linear(x, slice(i, 0, 4)), linear(x, slice(i, 4, 4)), 4,\n"
          "                 causal = true)",
          (Sequence){TOKENS, 8, x, NULL}, expected, COUNT_OF(expected));
}

TEST(views_of_a_weight_compose) {
    const ScratchTensor tensors[] = {
        {"w", {2, {3, 4}}, (float[]){1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12}},
        {"b", {1, {3}}, (float[]){0.25F, 0.5F, 0.75F}}};
    scratch_safetensors("v.safetensors", tensors, COUNT_OF(tensors));
    const char *head =
        "checkpoint \"v.safetensors\"; weight w: [3, 4] = \"w\"; weight b: [3] = \"b\"\n";
    const double x[] = {1, 100, 10000};
    check(scratch_format("%soutput linear(x, slice(transpose(w), 2, 2), slice(b, 1, 2))", head),
          (Sequence){1, 3, x, NULL}, (double[]){110703.5, 120804.75}, 2);
    check(scratch_format(
              "%soutput linear(x, slice(transpose(slice(transpose(slice(w, 1, 2)), 1, 2)), 1, 1))",
              head),
          (Sequence){1, 2, x, NULL}, (double[]){1110}, 1);
}

TEST(wrong_uses_are_refused) {
    static const char *const CASES[][2] = {
        {"output rotary(x, 4)", "each head has 3"},
        {"output rotary(x, 2, base = 1)", "must be above 1"},
        {"output rotary(pool_last(x), 2)", "already pooled"},
        {"output x * pool_last(x)", "the operands of '*' differ in shape"},
        {"output 2 * x", "'*' cannot take a number and a tensor"},
        {"output attention(x, x, x, 2, causal = 1)", "causal"},
        {"output attention(x, x, linear(x, w), 3)", "have width 12, but its values 8"},
        {"k = linear(x, w); output attention(x, k, k, 3)", "width 8 do not suit 3 query heads"},
        {"k = linear(x, slice(w, 0, 6)); output attention(x, k, k, 3)", "do not suit"},
        {"output linear(x, slice(w, 8, 1))", "the first row of this slice"},
        {"output linear(x, slice(w, 4, 5))", "the count of this slice"},
        {"output linear(x, transpose(w))", "[12, 8]"},
        {"weight b: [12]; output rms_norm(x, transpose(b))", "transpose needs a matrix"},
        {"output transpose(x)", "a weight"},
    };
    for (size_t i = 0; i < COUNT_OF(CASES); i++) {
        Model model;
        assert_fails_with(load(12, scratch_format("weight w: [8, 12]\n%s", CASES[i][0]), &model),
                          CASES[i][1]);
    }
}

TEST(every_setting_changes_the_fingerprint) {
    static const char *const BODIES[] = {"output attention(x, x, x, 2)",
                                         "output attention(x, x, x, 2, causal = true)",
                                         "output rotary(x, 2)", "output rotary(x, 2, base = 500)",
                                         "output rotary(x, 2, interleaved = true)"};
    Fingerprint prints[COUNT_OF(BODIES)];
    for (size_t i = 0; i < COUNT_OF(BODIES); i++) {
        Model model;
        assert_ok(load(4, BODIES[i], &model));
        assert_ok(model_fingerprint(&model, &prints[i]));
        model_release(&model);
        for (size_t j = 0; j < i; j++)
            assert_string_not_equal(prints[i].hex, prints[j].hex);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(elementwise_operations_give_known_values),
        cmocka_unit_test(rotary_multiplies_pairs_by_roots_of_unity),
        cmocka_unit_test(causal_attention_with_grouped_keys_matches_its_definition),
        cmocka_unit_test(views_of_a_weight_compose),
        cmocka_unit_test(wrong_uses_are_refused),
        cmocka_unit_test(every_setting_changes_the_fingerprint),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

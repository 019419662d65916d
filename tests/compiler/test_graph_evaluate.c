/* Weights from a checkpoint, and the exact evaluator against the plain formulas. */
#include "base/integers.h"
#include "base/parallel.h"
#include "compiler/graph/evaluate.h"
#include "compiler/graph/model.h"
#include "tests/support/check.h"
#include "tests/support/random.h"
#include "tests/support/scratch.h"

static double *random_values(TestRandom *random, size_t count) {
    double *values = arena_alloc(scratch_arena(), count, sizeof *values);
    assert_non_null(values);
    for (size_t i = 0; i < count; i++)
        values[i] = random_normal(random);
    return values;
}

static float *random_floats(TestRandom *random, size_t count) {
    float *values = arena_alloc(scratch_arena(), count, sizeof *values);
    assert_non_null(values);
    for (size_t i = 0; i < count; i++)
        values[i] = (float)random_normal(random);
    return values;
}

static Status load(const char *text, Model *model) {
    return model_load_text(scratch_path("m.aegis"), text, 0, model);
}

static Matrix run(const char *body, const double *values, uint32_t tokens, uint32_t width) {
    Model model;
    Matrix output;
    assert_ok(load(scratch_format("input x: [200, %u]\n%s", width, body), &model));
    Sequence input = {.tokens = tokens, .width = width, .values = values};
    assert_ok(graph_evaluate(&model.graph, &input, NULL, scratch_arena(), &output));
    model_release(&model);
    return output;
}

static void assert_output(Matrix output, uint32_t rows, uint32_t width, const double *expected) {
    assert_int_equal(output.rows, rows);
    assert_int_equal(output.width, width);
    assert_all_close(output.values, expected, (size_t)rows * width, 1e-9);
}

TEST(linear_is_right_around_every_tile_edge) {
    static const uint32_t SHAPES[][3] = {{1, 1, 1},  {3, 3, 5},    {4, 8, 4},
                                         {5, 17, 3}, {65, 197, 9}, {130, 16, 7}};
    TestRandom random = {1};
    for (size_t s = 0; s < COUNT_OF(SHAPES); s++) {
        uint32_t tokens = SHAPES[s][0], in = SHAPES[s][1], out = SHAPES[s][2];
        const float *w = random_floats(&random, in * out), *b = random_floats(&random, out);
        const double *x = random_values(&random, tokens * in);
        double *expected = random_values(&random, tokens * out);
        for (uint32_t i = 0; i < tokens * out; i++) {
            expected[i] = b[i % out];
            for (uint32_t f = 0; f < in; f++)
                expected[i] += x[i / out * in + f] * w[i % out * in + f];
        }
        scratch_safetensors("w.safetensors",
                            (ScratchTensor[]){{"w", {2, {out, in}}, w}, {"b", {1, {out}}, b}}, 2);
        const char *body =
            scratch_format("checkpoint \"w.safetensors\"\n"
                           "weight w: [%u, x.width] = \"w\"; weight b: [%u] = \"b\"\n"
                           "output linear(x, w, b)",
                           out, out);
        assert_output(run(body, x, tokens, in), tokens, out, expected);
    }
}

/* One output of attention(x, tanh(x), x + x). */
static double attend(const double *x, uint32_t tokens, uint32_t width, uint32_t heads, uint32_t row,
                     uint32_t feature) {
    uint32_t span = width / heads, first = feature / span * span;
    double total = 0, weighted = 0;
    for (uint32_t t = 0; t < tokens; t++) {
        double score = 0;
        for (uint32_t f = first; f < first + span; f++)
            score += x[row * width + f] * tanh(x[t * width + f]);
        total += exp(score / sqrt(span));
        weighted += exp(score / sqrt(span)) * 2 * x[t * width + feature];
    }
    return weighted / total;
}

TEST(attention_matches_its_definition) {
    static const uint32_t SHAPES[][3] = {{1, 4, 2}, {7, 3, 3}, {70, 27, 3}};
    TestRandom random = {2};
    for (size_t s = 0; s < COUNT_OF(SHAPES); s++) {
        uint32_t tokens = SHAPES[s][0], width = SHAPES[s][1], heads = SHAPES[s][2];
        const double *x = random_values(&random, tokens * width);
        double *expected = random_values(&random, tokens * width);
        for (uint32_t i = 0; i < tokens * width; i++)
            expected[i] = attend(x, tokens, width, heads, i / width, i % width);
        const char *body = scratch_format("output attention(x, tanh(x), x + x, %u)", heads);
        assert_output(run(body, x, tokens, width), tokens, width, expected);
    }
}

TEST(the_other_operations_give_known_values) {
    const double x[] = {1, -1, 1000, 1000 + log(3)};
    assert_output(run("output softmax(x)", x + 2, 1, 2), 1, 2, (double[]){0.25, 0.75});
    assert_output(run("output gelu(x)", x, 1, 2), 1, 2, (double[]){0.8413447461, -0.1586552539});
    assert_output(run("output pool_first(bootstrap(x))", x, 2, 2), 1, 2, x);
    assert_output(run("output pool_mean(x)", x, 3, 1), 1, 1, (double[]){1000.0 / 3});

    scratch_safetensors("n.safetensors", (ScratchTensor[]){{"w", {1, {2}}, (float[]){2, 4}}}, 1);
    assert_output(run("checkpoint \"n.safetensors\"; weight w: [2] = \"w\"\n"
                      "output layer_norm(x, w, w, epsilon = 16)",
                      (double[]){7, 1}, 1, 2),
                  1, 2, (double[]){2 * 0.6 + 2, 4 * -0.6 + 4});
}

TEST(a_weight_that_does_not_fit_is_refused_at_its_line) {
    static const char *const CASES[][2] = {
        {"= \"layer.0.wieght\"", "layer.0.weight"},
        {"= \"wide\"", "[1, 3]"},
        {"= \"broken\"", "broken"},
        {"", "bound to no tensor"},
    };
    const ScratchTensor tensors[] = {{"layer.0.weight", {2, {1, 2}}, (float[]){1, 2}},
                                     {"wide", {2, {1, 3}}, (float[]){1, 2, 3}},
                                     {"broken", {2, {1, 2}}, (float[]){1, NAN}}};
    scratch_safetensors("c.safetensors", tensors, COUNT_OF(tensors));
    Model model;
    for (size_t i = 0; i < COUNT_OF(CASES); i++) {
        Status status = load(scratch_format("checkpoint \"c.safetensors\"; input x: [1, 2]\n"
                                            "weight w: [1, 2] %s\noutput linear(x, w)",
                                            CASES[i][0]),
                             &model);
        assert_contains(status_message(status), "m.aegis:2:8: error: ");
        assert_fails_with(status, CASES[i][1]);
    }
    assert_fails_with(load("checkpoint \"gone\"; input x: [1, 1]; output x", &model), ":1:12: ");
}

TEST(what_cannot_be_evaluated_is_refused) {
    Model model;
    Matrix output;
    Sequence input = {.tokens = 2, .width = 1, .values = (double[]){1, 1}};
    static const char *const CASES[][2] = {
        {"input x: [2, 1]; weight w: [1, 1]; output linear(x, w)", "shape-only"},
        {"input x: [1, 1]; output x", "takes 1 to 1 tokens"},
        {"input x: [2, 1]; repeat 1100 { x = x + x }; output x", "repeat.1023/add overflows"},
    };
    for (size_t i = 0; i < COUNT_OF(CASES); i++) {
        assert_ok(load(CASES[i][0], &model));
        assert_fails_with(graph_evaluate(&model.graph, &input, NULL, scratch_arena(), &output),
                          CASES[i][1]);
        model_release(&model);
    }
}

static Status count_visit(void *context, uint32_t worker, size_t index) {
    (void)worker;
    ((int *)context)[index]++;
    return index >= 500 ? status_error("task %zu", index) : STATUS_OK;
}

TEST(parallel_tasks_run_once_and_report_the_first_failure) {
    int visits[1000] = {0};
    assert_ok(parallel_for(500, 4, count_visit, visits));
    assert_fails_with(parallel_for(1000, 4, count_visit, visits), "task 500");
    for (size_t i = 0; i < 500; i++)
        assert_int_equal(visits[i], 2);
    assert_int_equal(visits[999], 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(linear_is_right_around_every_tile_edge),
        cmocka_unit_test(attention_matches_its_definition),
        cmocka_unit_test(the_other_operations_give_known_values),
        cmocka_unit_test(a_weight_that_does_not_fit_is_refused_at_its_line),
        cmocka_unit_test(what_cannot_be_evaluated_is_refused),
        cmocka_unit_test(parallel_tasks_run_once_and_report_the_first_failure),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

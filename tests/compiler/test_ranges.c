/* Calibration, the ranges file, and how declared, observed and derived ranges combine. */
#include <string.h>

#include "base/integers.h"
#include "compiler/graph/evaluate.h"
#include "compiler/graph/inspect.h"
#include "compiler/graph/margins.h"
#include "compiler/graph/ranges.h"
#include "compiler/graph/ranges_file.h"
#include "tests/support/check.h"
#include "tests/support/random.h"
#include "tests/support/scratch.h"

#define WEIGHTS "checkpoint \"w.safetensors\"; weight w: [2, 2] = \"w\"; weight g: [2] = \"g\"\n"
#define INPUT "input x: [4, 2]\n"
#define BODY "output gelu(layer_norm(attention(x, x, linear(x, w), 1), g))\n"

static void write_weights(float corner) {
    const ScratchTensor tensors[] = {{"w", {2, {2, 2}}, (float[]){corner, -2, 0.5f, 0}},
                                     {"g", {1, {2}}, (float[]){1, -3}}};
    scratch_safetensors("w.safetensors", tensors, COUNT_OF(tensors));
}

static Model load(const char *name, const char *text, uint32_t tokens) {
    Model model;
    assert_ok(model_load_text(scratch_path(name), text, tokens, &model));
    return model;
}

static void assert_interval(Interval actual, double low, double high) {
    assert_close(actual.low, low, 1e-5);
    assert_close(actual.high, high, 1e-5);
}

static void assert_covers(Interval outer, Interval inner) {
    assert_true(outer.low <= inner.low + 1e-9 && inner.high <= outer.high + 1e-9);
}

/* Of an input of one token and one of two. Their scores, times sqrt(2): 4; and 1, 0 and 0, 9. */
static Calibration calibrate(const Model *model) {
    scratch_npy("samples/a.npy", (double[]){-2, 0}, 1, 2);
    scratch_npy("samples/b.npy", (double[]){1, 0, 0, 3}, 2, 2);
    const Inputs *inputs;
    InputOptions options = {.samples = scratch_path("samples")};
    assert_ok(inputs_open(scratch_arena(), &options, NULL, 2, model->graph.tokens, &inputs));
    Calibration calibration;
    assert_ok(graph_calibrate(scratch_arena(), &model->graph, inputs, 2000, NULL, &calibration));
    return calibration;
}

static const char *save_calibration(const char *name) {
    write_weights(1);
    Model model = load(name, WEIGHTS INPUT BODY, 0);
    Calibration calibration = calibrate(&model);
    const char *path = ranges_file_path(scratch_arena(), model.path);
    assert_ok(ranges_file_write(path, &model, &calibration, NULL));
    model_release(&model);
    return path;
}

static Status resolve(const char *name, const char *text, uint32_t tokens) {
    Model model = load(name, text, tokens);
    Status status = model_resolve_ranges(&model);
    model_release(&model);
    return status;
}

TEST(the_file_holds_what_was_observed) {
    const char *path = save_calibration("seen.aegis");
    assert_string_equal(path, scratch_path("seen.ranges.yaml"));
    Model model = load("seen.aegis", WEIGHTS INPUT BODY, 0);
    Calibration read;
    assert_ok(ranges_file_read(scratch_arena(), path, &model, &read));
    assert_int_equal(read.samples, 2);
    assert_int_equal(read.shortest, 1);
    assert_int_equal(read.longest, 2);
    assert_interval(read.nodes[0].output, -2, 3);
    assert_interval(read.nodes[1].output, -6, 1);

    const HeadRanges *head = read.nodes[2].heads;
    assert_interval(head->score, 0, 9 / M_SQRT2);
    assert_interval(head->soft_maximum[0], log(exp(1 / M_SQRT2) + 1), log(exp(9 / M_SQRT2) + 1));
    assert_interval(head->soft_maximum[6], 4 / M_SQRT2, 64 * log(exp(9 / M_SQRT2 / 64) + 1));
    assert_close(read.nodes[3].variance.low, 0.25 + 1e-5, 1e-7); /* of the row -2, -1 */
    assert_close(read.nodes[3].normalized, 1, 1e-5);
    assert_interval(read.nodes[4].argument, -3, -1 / sqrt(1 + 1e-5 / 0.25));
    model_release(&model);
}

TEST(margins_widen_and_grow_with_few_samples_and_long_plans) {
    write_weights(1);
    Model model = load("m.aegis", WEIGHTS INPUT BODY, 2);
    const GraphNode *nodes = model.graph.nodes;
    Calibration few = calibrate(&model), many = few;
    many.samples = ENOUGH_SAMPLES;

    assert_ok(graph_resolve_ranges(&model, &many));
    Interval usual = nodes[1].ranges.output, band = nodes[2].ranges.heads->soft_maximum[3];
    assert_true(usual.low < -6 && usual.high > 1);
    assert_close(usual.low + usual.high, -5, 1e-9);
    assert_true(nodes[3].ranges.variance.low < few.nodes[3].variance.low);
    assert_true(nodes[3].ranges.variance.high > few.nodes[3].variance.high);
    assert_covers(band, few.nodes[2].heads->soft_maximum[3]);

    model.graph.tokens = 20;
    assert_ok(graph_resolve_ranges(&model, &many));
    assert_interval(nodes[2].ranges.heads->soft_maximum[3], band.low, band.high + 8 * log(10));
    assert_ok(graph_resolve_ranges(&model, &few));
    assert_true(nodes[1].ranges.output.low < usual.low && nodes[1].ranges.output.high > usual.high);
    model_release(&model);
}

TEST(declared_ranges_win_and_take_no_margin) {
    save_calibration("declared.aegis");
    Model model =
        load("declared.aegis",
             WEIGHTS INPUT "a = attention(x, x, linear(x, w), 1, scores = [-1, 2])\n"
                           "output gelu(bootstrap(layer_norm(a, g, variance = [3, 4])) in [-5, 6])",
             0);
    assert_ok(model_resolve_ranges(&model));
    const GraphNode *nodes = model.graph.nodes;
    assert_interval(nodes[2].ranges.heads->score, -1, 2);
    assert_interval(nodes[2].ranges.heads->soft_maximum[1], -1, 2 + 2 * log(4));
    assert_interval(nodes[3].ranges.variance, 3, 4);
    assert_interval(nodes[3].ranges.output, -5, 6);
    assert_interval(nodes[5].ranges.argument, -5, 6);
    assert_covers(nodes[0].ranges.output, (Interval){-2, 3});
    model_release(&model);
}

TEST(only_a_change_of_the_function_makes_ranges_stale) {
    save_calibration("s.aegis");
    assert_ok(resolve("s.aegis", WEIGHTS INPUT BODY, 99));
    assert_ok(resolve("s.aegis",
                      "\n" WEIGHTS INPUT "layout { s_tok = 4 }; x = bootstrap(x); dead = gelu(x)\n"
                      "a = attention(x, x, bootstrap(linear(x, w)), 1, heads_per_ciphertext = 1)\n"
                      "output gelu(layer_norm(a, g))",
                      0));
    assert_fails_with(
        resolve("s.aegis",
                WEIGHTS INPUT "output gelu(layer_norm(attention(x, linear(x, w), x, 1), g))", 0),
        "stale");
    write_weights(1.0001f);
    assert_fails_with(resolve("s.aegis", WEIGHTS INPUT BODY, 0),
                      "recorded\nremedy: record them again");
}

TEST(a_damaged_file_is_refused_with_the_remedy) {
    static const char *const EDITS[][3] = {
        {"version: 1", "version: 2", "has version 2"},
        {"aegis-ranges", "other", "no ranges file"},
        {"[-2, 3]", "[3, -2]", "-2"},
        {"[-2, 3]", "[-2, .nan]", "nan"},
        {"[-2, 3]", "[-2]", "2 items"},
        {"model/gelu", "model/tanh", "no ranges for model/gelu"},
        {"normalized", "normalised", "did you mean 'normalized'"},
    };
    const char *text = scratch_read(save_calibration("d.aegis"), NULL);
    for (size_t i = 0; i < COUNT_OF(EDITS); i++) {
        const char *at = strstr(text, EDITS[i][0]);
        assert_non_null(at);
        scratch_text("d.ranges.yaml", scratch_format("%.*s%s%s", (int)(at - text), text,
                                                     EDITS[i][1], at + strlen(EDITS[i][0])));
        Status status = resolve("d.aegis", WEIGHTS INPUT BODY, 0);
        assert_contains(status_message(status), EDITS[i][2]);
        assert_fails_with(status, "aegisc calibrate");
    }
}

TEST(a_linear_model_needs_no_ranges) {
    write_weights(1);
    Model model = load("m.aegis", WEIGHTS INPUT "output pool_mean(linear(x, w, g) + x)", 0);
    assert_ok(model_resolve_ranges(&model));
    double most = default_input_range().high;
    assert_interval(model.graph.nodes[3].ranges.output, 1 - 4 * most, 1 + 4 * most);
    model_release(&model);
}

TEST(a_nonlinear_node_without_a_range_is_refused_at_its_line) {
    static const char *const CASES[][2] = {
        {"output gelu(linear(x, w))", "3:8: error: model/gelu needs the range of its argument"},
        {"output tanh(x + (linear(x, w) in [0, 1]))", "model/tanh needs"},
        {"output softmax(x)", "softmax(x, scores = "},
        {"output attention(linear(x, w) in [0, 1], x, x, 1)", "range of its scores"},
        {"output layer_norm(x in [0, 1], g)", "range of its variance"},
        {"repeat 1100 { x = x + x }; output x", "range of its output"},
    };
    write_weights(1);
    for (size_t i = 0; i < COUNT_OF(CASES); i++) {
        Status status = resolve("m.aegis", scratch_format(WEIGHTS INPUT "%s", CASES[i][0]), 0);
        assert_contains(status_message(status), CASES[i][1]);
        assert_fails_with(status, "aegisc calibrate");
    }
}

TEST(derived_ranges_cover_every_input_in_the_declared_one) {
    write_weights(1);
    Model model = load("m.aegis",
                       WEIGHTS "input x: [4, 2] in [-1, 2]\n"
                               "a = attention(gelu(linear(x, w, g)), x, tanh(x), 1)\n"
                               "output softmax(layer_norm(a + x, g, g, variance = [1e-5, 9]))",
                       0);
    const Graph *graph = &model.graph;
    assert_ok(model_resolve_ranges(&model));
    NodeRanges *seen;
    assert_ok(observations_create(scratch_arena(), graph, &seen));
    TestRandom random = {3};
    for (uint32_t trial = 0; trial < 2000; trial++) {
        double x[8];
        for (size_t i = 0; i < COUNT_OF(x); i++)
            x[i] = fmin(2, fmax(-1, random_uniform(&random, -3, 4)));
        Matrix output;
        Sequence input = {.tokens = 1 + trial % 4, .width = 2, .values = x};
        assert_ok(graph_evaluate(graph, &input, seen, scratch_arena(), &output));
    }
    assert_interval(graph->nodes[1].ranges.output, seen[1].output.low, seen[1].output.high);
    for (uint32_t i = 0; i < graph->node_count; i++) {
        const NodeRanges *derived = &graph->nodes[i].ranges;
        assert_covers(derived->output, seen[i].output);
        assert_covers(derived->argument, seen[i].argument);
        assert_true(derived->normalized >= seen[i].normalized);
        for (uint32_t b = 0; graph_head_count(&graph->nodes[i]) && b < GRAPH_TEMPERATURES; b++) {
            assert_covers(derived->heads->score, seen[i].heads->score);
            assert_covers(derived->heads->soft_maximum[b], seen[i].heads->soft_maximum[b]);
        }
    }
    model_release(&model);
}

TEST(chosen_samples_cover_all_lengths_and_favour_long_ones) {
    enum {
        COUNT = 4000,
        LENGTHS = 20
    };
    uint32_t lengths[COUNT], count, picks[LENGTHS + 1] = {0};
    bool taken[COUNT] = {0};
    for (uint32_t i = 0; i < COUNT; i++)
        lengths[i] = 1 + i % LENGTHS;
    size_t *chosen;
    assert_ok(calibration_choose(scratch_arena(), lengths, COUNT, 210, &chosen, &count));
    assert_int_equal(count, 210);
    for (uint32_t i = 0; i < count; i++) {
        assert_false(taken[chosen[i]]);
        taken[chosen[i]] = true;
        picks[lengths[chosen[i]]]++;
    }
    for (uint32_t length = 1; length <= LENGTHS; length++)
        assert_int_equal(picks[length], length);

    assert_ok(calibration_choose(scratch_arena(), lengths, COUNT, 2, &chosen, &count));
    assert_int_equal(lengths[chosen[0]], LENGTHS);
    assert_int_equal(lengths[chosen[1]], 1);
    assert_ok(calibration_choose(scratch_arena(), lengths, 7, 210, &chosen, &count));
    assert_int_equal(count, 7);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_file_holds_what_was_observed),
        cmocka_unit_test(margins_widen_and_grow_with_few_samples_and_long_plans),
        cmocka_unit_test(declared_ranges_win_and_take_no_margin),
        cmocka_unit_test(only_a_change_of_the_function_makes_ranges_stale),
        cmocka_unit_test(a_damaged_file_is_refused_with_the_remedy),
        cmocka_unit_test(a_linear_model_needs_no_ranges),
        cmocka_unit_test(a_nonlinear_node_without_a_range_is_refused_at_its_line),
        cmocka_unit_test(derived_ranges_cover_every_input_in_the_declared_one),
        cmocka_unit_test(chosen_samples_cover_all_lengths_and_favour_long_ones),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

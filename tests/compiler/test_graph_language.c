/* From the language to the graph, without a checkpoint. */
#include <stdlib.h>

#include "base/integers.h"
#include "compiler/graph/inspect.h"
#include "compiler/graph/model.h"
#include "tests/support/check.h"
#include "tests/support/scratch.h"

#define INPUT "input x: [8, 6]\n"

static Model load(const char *text) {
    Model model;
    assert_ok(model_load_text("folder/m.aegis", text, 0, &model));
    return model;
}

static void assert_dump(const char *text, const char *expected) {
    Model model = load(text);
    char *dump = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&dump, &size);
    assert_non_null(out);
    graph_dump(&model.graph, false, out);
    assert_int_equal(fclose(out), 0);
    assert_string_equal(dump, expected);
    free(dump);
    model_release(&model);
}

static void assert_all_refused(const char *const cases[][2], size_t count) {
    for (size_t i = 0; i < count; i++) {
        Model model;
        Status status = model_load_text("m.aegis", cases[i][0], 0, &model);
        assert_contains(status_message(status), cases[i][1]);
        assert_fails_with(status, "^\nremedy: ");
    }
}

TEST(blocks_and_repetition_become_named_nodes_in_layers) {
    assert_dump(INPUT
                "const n = (2 + 3 * 4) / 2 % 4 - 1; layout { s_tok = 2 * n }\n"
                "block dense(x, outputs) { weight w: [outputs, x.width]; return linear(x, w) }\n"
                "repeat n as step {\n"
                "    unused = dense(x, 100)\n"
                "    repeat 2 { x = dense(outputs = x.width + step, x = x) }\n"
                "}\n"
                "x = attention(x, x, x, 4, heads_per_ciphertext = 2)\n"
                "repeat 1 as step { x = x + bootstrap(x) }\n"
                "output softmax(pool_mean(x))\n"
                "late = gelu(x)\n",
                "graph tokens=8 s_tok=4 shape-only\n"
                "input:\n"
                "  %0 = input : [8, 6]  # input, line 1\n"
                "step.0:\n"
                "  %1 = linear %0 : [8, 6]  # step.0/linear, line 3\n"
                "  %2 = linear %1 : [8, 6]  # step.0/linear.2, line 3\n"
                "step.1:\n"
                "  %3 = linear %2 : [8, 7]  # step.1/linear, line 3\n"
                "  %4 = linear %3 : [8, 8]  # step.1/linear.2, line 3\n"
                "step.after:\n"
                "  %5 = attention %4, %4, %4 : [8, 8] heads=4 heads_per_ciphertext=2  # "
                "step.after/attention, line 8\n"
                "step-2.0:\n"
                "  %6 = bootstrap %5 : [8, 8]  # step-2.0/bootstrap, line 9\n"
                "  %7 = add %5, %6 : [8, 8]  # step-2.0/add, line 9\n"
                "output:\n"
                "  %8 = pool_mean %7 : [1, 8]  # output/pool_mean, line 10\n"
                "  %9 = softmax %8 : [1, 8]  # output/softmax, line 10\n");
}

TEST(a_block_is_a_value_and_leaves_its_callers_names_alone) {
    assert_dump(INPUT "block squash(y) { x = tanh(y); return x }\n"
                      "block residual(x, f) { return f(x) + x }\n"
                      "y = residual(x, squash)\n"
                      "output y + x",
                "graph tokens=8\n"
                "model:\n"
                "  %0 = input : [8, 6]  # input, line 1\n"
                "  %1 = tanh %0 : [8, 6]  # model/tanh, line 2\n"
                "  %2 = add %1, %0 : [8, 6]  # model/add, line 3\n"
                "  %3 = add %2, %0 : [8, 6]  # model/add.2, line 5\n");
}

TEST(strings_take_names_and_escapes) {
    Model model = load("input x: [1, 2]; const i = 6 / 2; const s = \"l.{i}\"\n"
                       "output pool_first(x); labels \"{s}.w\", \"\\{i\\} \\\"\\\\\\n\"");
    assert_int_equal(model.label_count, 2);
    assert_string_equal(model.labels[0], "l.3.w");
    assert_string_equal(model.labels[1], "{i} \"\\\n");
    model_release(&model);
}

TEST(defaults_and_the_token_override_reach_the_model) {
    Model model;
    assert_ok(model_load_text(
        "folder/m.aegis", INPUT "output x; defaults { devices = 3; batch = 4; params = \"toy\" }",
        200, &model));
    assert_int_equal(model.graph.tokens, 200);
    assert_int_equal(model.defaults.devices, 3);
    assert_int_equal(model.defaults.batch, 4);
    assert_string_equal(model.defaults.params, "toy");
    assert_string_equal(model.source_name, "m.aegis");
    model_release(&model);

    model = load(INPUT "output x; defaults { params = \"mine.yaml\" }");
    assert_string_equal(model.defaults.params, "folder/mine.yaml");
    model_release(&model);
}

TEST(the_shipped_examples_load_with_ranges) {
    Model model;
    assert_ok(model_load("dsl/models/bert-base.aegis", 2048, &model));
    assert_ok(model_resolve_ranges(&model));
    assert_true(model.graph.shape_only);
    assert_int_equal(model.graph.node_count, 1 + 12 * 12 + 4);
    assert_int_equal(model.graph.layer_count, 14);
    model_release(&model);

    assert_ok(model_load("dsl/models/tiny.aegis", 0, &model));
    assert_ok(model_resolve_ranges(&model));
    assert_false(model.graph.shape_only);
    model_release(&model);
}

TEST(mistakes_with_names_and_calls_are_explained) {
    static const char *const CASES[][2] = {
        {INPUT "output gelo(x)", "2:8: error: unknown name 'gelo'; did you mean 'gelu'?"},
        {INPUT "output gelu", "an operation, not a value"},
        {INPUT "repeat 1 { y = x }\noutput y", "unknown name 'y'"},
        {INPUT "block f() { return x }\noutput f()", "'x' of line 1 cannot be seen"},
        {INPUT "const a = 1\na = 2", "already defined as a constant on line 2"},
        {"true = 1", "'true' is built in"},
        {"block gelu(x) { return x }", "built-in operation"},
        {"block f(x, x) { return x }", "'x' is already defined"},
        {"block f(x) { y = x }", "does not end with return"},
        {INPUT "return x", "last statement of a block"},
        {INPUT "repeat 1 { output x }", "top level"},
        {INPUT "output x(1)", "must be a block, but this is a tensor"},
        {INPUT "output gelu(x, x)", "too many arguments: gelu takes 1"},
        {INPUT "output attention(x, x, x)", "needs its argument 'heads'"},
        {INPUT "output attention(x, x, x, head = 2)", "did you mean 'heads'?"},
        {INPUT "output attention(x, x, x, 2, heads = 2)", "given twice"},
        {INPUT "output attention(x, heads = 2, x)", "cannot follow a named one"},
        {INPUT "block f(y) { return gelu(y) }\n\noutput f(3)", "note: inside f, called on line 4"},
        {"a = \"é{b}\"", "1:8: error: unknown name 'b'"},
        {"a = \"{1 + 2}\"", "must hold one name"},
        {"a = \"C:\\models\"", "unknown escape"},
        {"a = 1 / 0", "no finite value"},
        {INPUT "output x * 2", "'*' cannot take a tensor and a number"},
        {INPUT "a = x.rows", "no field 'rows'"},
    };
    assert_all_refused(CASES, COUNT_OF(CASES));
}

TEST(mistakes_with_shapes_and_declarations_are_explained) {
    static const char *const CASES[][2] = {
        {"", "has no input"},
        {INPUT, "has no output"},
        {INPUT "input y: [1, 1]", "already has its 'input', on line 1"},
        {"input x: [6]", "[tokens, width]"},
        {"input x: [1, 2, 3]", "one or two numbers"},
        {"input x: [8, 2.5]", "whole number"},
        {"input x: [8, 6] in [1, -1]", "low below high"},
        {INPUT "output (x in [0, 1]) in [2, 3]", "already declared to lie in [0, 1]"},
        {INPUT "weight w: [6, 4]\noutput linear(x, w)", "[n, 6], but line 2 declares it as [6, 4]"},
        {INPUT "weight w: [4, 6]; weight b: [6]\noutput linear(x, w, b)", "the shape [4]"},
        {INPUT "weight w: [4, 6]\noutput x + linear(x, w)", "[tokens, 6], and this is [tokens, 4]"},
        {INPUT "output x + pool_first(x)", "pool all of them"},
        {INPUT "output pool_mean(pool_first(x))", "already pooled"},
        {INPUT "output attention(x, x, x, 4)", "4 heads do not divide the width 6"},
        {INPUT "output attention(x, x, x, 3, 8)", "3 heads need at most 4"},
        {INPUT "weight w: [6]\noutput layer_norm(x, w, epsilon = 0)", "must be positive"},
        {INPUT "weight w: [6]\noutput layer_norm(x, w, variance = [0, 1])", "start above zero"},
        {"layout { s_tok = 48 }", "power of two, such as 64"},
        {"layout { stok = 4 }", "did you mean 's_tok'?"},
        {"default { batch = 1 }", "did you mean 'defaults'?"},
        {INPUT "output pool_first(x)\nlabels \"a\", \"b\"", "2 labels, but the output has width 6"},
        {"input x: [8, 1]\noutput x\nlabels \"a\"", "row for each token"},
        {"embedding { lowercase = true }", "needs 'words'"},
        {"embedding { weight words: [9, 6]; lowercase = true }", "there is none"},
        {"embedding { weight words: [9, 6]; first_position = 2 }", "no positions"},
        {INPUT "output pool_last(x)\nembedding { weight words: [9, 6]; next_token = true }",
         "pooled output of width 9"},
        {INPUT "output x\nembedding { vocabulary = \"v\"; weight words: [9, 5] }", "has width 5"},
    };
    assert_all_refused(CASES, COUNT_OF(CASES));
}

TEST(runaway_programs_meet_a_stated_limit) {
    const char *chain = "block f0(x) { return x }\n";
    for (int i = 1; i <= 600; i++)
        chain = scratch_format("%sblock f%d(x) { return f%d(x) }\n", chain, i, i - 1);
    const char *const cases[][2] = {
        {"block f(x) { return g(x) }\nblock g(x) { return f(x) }\na = f(1)", "calls itself"},
        {scratch_format("%sa = f600(1)", chain), "nest more than 512 deep"},
        {"repeat 4097 { }", "from 0 to 4096"},
        {"repeat 4096 { repeat 4096 { repeat 4096 { } } }", "more than 2097152 steps"},
        {INPUT "repeat 4096 { repeat 17 { x = x + x } }", "more than 65536 operations"},
        {"s = \"a\"\nrepeat 64 { s = \"{s}{s}\" }", "longer than 4096 bytes"},
        {"input x: [1, 65536]; repeat 99 { x = attention(x, x, x, 65536) }", "steps"},
        {"input x: [65537, 1]", "from 1 to 65536"},
        {"weight w: [1e12]", "from 1 to 1048576"},
    };
    assert_all_refused(cases, COUNT_OF(cases));
}

TEST(the_verifier_finds_a_damaged_graph) {
    Model model = load(INPUT "output gelu(x) + tanh(x)");
    GraphNode *sum = &model.graph.nodes[3], intact = *sum;
    sum->in[0] = 3;
    assert_fails_with(graph_verify(&model.graph), "not before it");
    sum->in[0] = 2;
    assert_fails_with(graph_verify(&model.graph), "node 1 does not contribute");
    *sum = intact;
    sum->width++;
    assert_fails_with(graph_verify(&model.graph), "in width");
    *sum = intact;
    sum->name = "input";
    assert_fails_with(graph_verify(&model.graph), "two nodes are named 'input'");
    model_release(&model);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(blocks_and_repetition_become_named_nodes_in_layers),
        cmocka_unit_test(a_block_is_a_value_and_leaves_its_callers_names_alone),
        cmocka_unit_test(strings_take_names_and_escapes),
        cmocka_unit_test(defaults_and_the_token_override_reach_the_model),
        cmocka_unit_test(the_shipped_examples_load_with_ranges),
        cmocka_unit_test(mistakes_with_names_and_calls_are_explained),
        cmocka_unit_test(mistakes_with_shapes_and_declarations_are_explained),
        cmocka_unit_test(runaway_programs_meet_a_stated_limit),
        cmocka_unit_test(the_verifier_finds_a_damaged_graph),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

/* What tells hydra, megatron and auto apart. */
#include "base/integers.h"
#include "compiler/search.h"
#include "plans/simulate.h"
#include "tests/compiler/compiled.h"

/* Six groups widen to 18, and narrow to six again. */
static const char *two_matrices(void) {
    return source_of(16, 6 * 4, 4, "output dense(dense(x, 3 * x.width), x.width)");
}

static uint64_t ciphertext_bytes(const Compilation *compilation, uint32_t above_floor) {
    const Params *params = &compilation->params;
    return UINT64_C(8) * 2 * params->level_end[floor_level(params) + above_floor]
           << params->ring.log_n;
}

/* The one reduces partial sums, rescaled; the other gathers results. Both move every output. */
TEST(megatron_and_hydra_move_each_output_between_each_pair_once) {
    for (uint32_t devices = 2; devices <= 3; devices++) {
        for (int by_rows = 0; by_rows < 2; by_rows++) {
            Compiled compiled;
            CompileOptions options = {.devices = devices,
                                      .strategy = by_rows ? STRATEGY_MEGATRON : STRATEGY_HYDRA};
            compile_source(two_matrices(), options, STAGE_PLAN, &compiled);
            const Compilation *c = &compiled.compilation;
            assert_int_equal(c->statistics.total.sent_bytes,
                             (devices - 1) *
                                 (18 * ciphertext_bytes(c, 1) + 6 * ciphertext_bytes(c, 0)));
            assert_int_equal(count_collectives(&c->poly, by_rows ? COLLECTIVE_REDUCE_SCATTER
                                                                 : COLLECTIVE_ALL_GATHER),
                             c->poly.collective_count);
            compiled_release(&compiled);
        }
    }
}

TEST(a_branch_of_a_polynomial_is_less_work_than_the_whole) {
    uint64_t switches[2] = {0};
    for (int divided = 0; divided < 2; divided++) {
        Compiled compiled;
        compile_source("input x: [4, 4] in [-20, 20]; output tanh(x)",
                       (CompileOptions){.devices = divided ? 4 : 1, .strategy = STRATEGY_HYDRA},
                       STAGE_PLAN, &compiled);
        for (uint32_t device = 0; device < compiled.compilation.options.devices; device++) {
            uint32_t count = compiled.compilation.statistics.devices[device].total.key_switches;
            assert_true(count > 0);
            switches[divided] = max_u32(switches[divided], count);
        }
        compiled_release(&compiled);
    }
    assert_true(switches[1] < switches[0]);
}

TEST(auto_takes_a_narrowing_matrix_by_rows_on_a_slow_link) {
    Compiled compiled;
    compile_source(two_matrices(), (CompileOptions){.devices = 3, .target = slow_link_target()},
                   STAGE_PLAN, &compiled);
    const Compilation *c = &compiled.compilation;
    assert_int_equal(c->statistics.total.sent_bytes, 2 * 6 * ciphertext_bytes(c, 0));
    compiled_release(&compiled);
}

/* Two tiles, and two heads of four ciphertexts each. */
TEST(under_auto_scores_never_travel) {
    Compiled compiled;
    compile_source(source_of(256, 32, 4, "output attend(x, 32, 2, 1)"),
                   (CompileOptions){.devices = 4, .target = slow_link_target()}, STAGE_POLY,
                   &compiled);
    const Compilation *c = &compiled.compilation;
    assert_true(c->poly.collective_count > 0);
    for (uint32_t i = 0; i < c->poly.collective_count; i++)
        assert_int_equal(c->he.ops[c->poly.collectives[i].value].shape.width, 1);
    compiled_release(&compiled);
}

static double best_seconds(const char *source, CompileOptions options, TokenLayout *layout) {
    Compiled compiled;
    load_source(source, &compiled.model);
    assert_ok(model_resolve_ranges(&compiled.model));
    options.params = "toy";
    options.insecure = true;
    Compilation *c = &compiled.compilation;
    assert_ok(compile_best(&compiled.model, &options, c));
    Simulation simulation;
    assert_ok(plan_simulate(&c->arena, &c->poly.plan, &c->target, NULL, &simulation));
    *layout = c->he.packing.layout;
    compiled_release(&compiled);
    return simulation.seconds;
}

TEST(auto_widens_tokens_until_devices_own_them_unless_the_model_sets_s_tok) {
    CompileOptions options = {.devices = 2, .target = slow_link_target()};
    const char *body = "output norm(x + ffn(x, 256))";
    TokenLayout layout;
    double fixed = best_seconds(source_of(16, 128, 32, body), options, &layout);
    assert_int_equal(layout.s_tok, 32);
    assert_true(best_seconds(source_of(16, 128, 0, body), options, &layout) < fixed);
    assert_int_equal(layout.tiles % 2, 0);
}

TEST(no_strategy_is_predicted_faster_than_auto) {
    const char *source = source_of(16, 96, 0, encoder_layers(1, 3, 1));
    const char *const targets[] = {slow_link_target(), fast_link_target()};
    for (uint32_t i = 0; i < COUNT_OF(targets); i++) {
        CompileOptions options = {.devices = 3 + i, .target = targets[i]};
        TokenLayout layout;
        double seconds = best_seconds(source, options, &layout);
        for (options.strategy = STRATEGY_AEGIS; STRATEGY_NAMES[options.strategy];
             options.strategy++)
            assert_true(seconds <= best_seconds(source, options, &layout));
    }
}

static SplitKind split_under_auto(const char *lending_gain) {
    const char *target = scratch_text(
        "lending.yaml", scratch_format("version: 1\nname: own\nbase: cpu\nlending_gain: %s\n"
                                       "links: {node: {gb_per_second: 1000, latency_us: 0}}\n",
                                       lending_gain));
    CompileOptions options = {.devices = 2, .params = "toy", .target = target, .insecure = true};
    Compiled compiled;
    load_source(source_of(8, 16, 16, "output norm(x)"), &compiled.model);
    assert_ok(model_resolve_ranges(&compiled.model));
    assert_ok(compile_best(&compiled.model, &options, &compiled.compilation));
    SplitKind kind = compiled.compilation.poly.plan.split.kind;
    compiled_release(&compiled);
    return kind;
}

TEST(auto_splits_a_lone_ciphertext_only_if_devices_share_no_cores) {
    assert_int_not_equal(split_under_auto("0"), SPLIT_NONE);
    assert_int_equal(split_under_auto("0.6"), SPLIT_NONE);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(megatron_and_hydra_move_each_output_between_each_pair_once),
        cmocka_unit_test(a_branch_of_a_polynomial_is_less_work_than_the_whole),
        cmocka_unit_test(auto_takes_a_narrowing_matrix_by_rows_on_a_slow_link),
        cmocka_unit_test(under_auto_scores_never_travel),
        cmocka_unit_test(auto_widens_tokens_until_devices_own_them_unless_the_model_sets_s_tok),
        cmocka_unit_test(no_strategy_is_predicted_faster_than_auto),
        cmocka_unit_test(auto_splits_a_lone_ciphertext_only_if_devices_share_no_cores),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

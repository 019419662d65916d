/* Groups, placement, collectives and their order. */
#include <stdlib.h>

#include "base/integers.h"
#include "compiler/planner/order.h"
#include "plans/opcodes.h"
#include "plans/simulate.h"
#include "tests/compiler/compiled.h"

static const char TWO_LINEARS[] = "output dense(dense(x, x.width), x.width)";

static CompileOptions aegis_on(uint32_t devices) {
    return (CompileOptions){
        .devices = devices, .strategy = STRATEGY_AEGIS, .target = slow_link_target()};
}

static uint64_t ciphertext_bytes(const Compilation *compilation, uint32_t level) {
    return UINT64_C(8) * 2 * compilation->params.level_end[level] << compilation->params.ring.log_n;
}

static uint64_t bytes_of(const PolyProgram *program, CollectiveKind kind, HeValue value) {
    uint64_t bytes = 0;
    for (uint32_t i = 0; i < program->collective_count; i++)
        if (program->collectives[i].kind == kind && program->collectives[i].value == value)
            bytes += program->collectives[i].bytes;
    return bytes;
}

static void check_groups(uint32_t s_tok, const char *tokens, const char *groups) {
    Compiled compiled;
    compile_source(source_of(20, 128, s_tok, "output dense(x, 128)"), aegis_on(2), STAGE_PLACEMENT,
                   &compiled);
    char *text;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    placement_dump(&compiled.compilation.placement, out);
    assert_int_equal(fclose(out), 0);
    assert_contains(text, tokens);
    assert_contains(text, groups);
    free(text);
    compiled_release(&compiled);
}

TEST(groups_change_with_s_tok) {
    check_groups(16, "token group 0: tokens 0 to 19\n", "token groups 1, c_tok 8");
    check_groups(64, "token group 2: tokens 16 to 19\n", "token groups 3, c_tok 2");
}

TEST(aegis_deals_even_runs_of_features) {
    for (uint32_t devices = 2; devices <= 7; devices++) {
        Compiled compiled;
        compile_source(source_of(24, 7 * 64, 64, TWO_LINEARS), aegis_on(devices), STAGE_PLACEMENT,
                       &compiled);
        const Placement *placement = &compiled.compilation.placement;
        const uint8_t *owners = placement->owners[first_of_kind(placement->he, HE_TRANSFORM)];
        uint32_t owned[7] = {0}, previous = 0;
        for (uint32_t group = 0; group < 7; group++) {
            for (uint32_t tile = 0; tile < 3; tile++) {
                assert_in_range(owners[tile * 7 + group], previous, devices - 1);
                previous = owners[tile * 7 + group];
                owned[previous]++;
            }
        }
        for (uint32_t device = 0; device < devices; device++)
            assert_in_range(owned[device], 21 / devices, ceil_div(21, devices));
        compiled_release(&compiled);
    }
}

static void check_silent(const char *source, CompileOptions options) {
    Compiled compiled;
    compile_source(source, options, STAGE_PLAN, &compiled);
    const Compilation *c = &compiled.compilation;
    assert_int_equal(c->poly.collective_count, 1);
    assert_int_equal(c->poly.collectives->kind, COLLECTIVE_ALARM);
    assert_int_equal(c->statistics.total.sent_bytes,
                     (options.devices - 1) * ciphertext_bytes(c, floor_level(&c->params) - 1));
    for (uint32_t device = 0; device < options.devices; device++)
        assert_true(compiled.compilation.statistics.devices[device].total.key_switches > 0);
    compiled_release(&compiled);
}

TEST(only_the_alarm_is_sent_where_data_is_local) {
    check_silent(source_of(8, 32, 8, "output attend(x, 32, 4, 1)"), aegis_on(4));
    check_silent(source_of(128, 32, 8, "output attend(x, 32, 4, 1)"), aegis_on(2));
    check_silent(source_of(32, 128, 64, "output norm(x + ffn(x, 192))"),
                 (CompileOptions){.devices = 4});
}

TEST(an_all_gather_sends_each_ciphertext_once_to_each_other_device) {
    for (uint32_t devices = 2; devices <= 6; devices++) {
        Compiled compiled;
        compile_source(source_of(16, 60 * 2, 2, TWO_LINEARS), aegis_on(devices), STAGE_PLAN,
                       &compiled);
        const Compilation *c = &compiled.compilation;
        HeValue hidden = first_of_kind(&c->he, HE_TRANSFORM);
        uint64_t bytes = 60 * (devices - 1) * ciphertext_bytes(c, floor_level(&c->params) + 1);
        assert_int_equal(bytes_of(&c->poly, COLLECTIVE_ALL_GATHER, hidden), bytes);
        assert_int_equal(c->statistics.total.sent_bytes, bytes);
        assert_int_equal(c->poly.collectives[0].rounds, devices - 1);
        compiled_release(&compiled);
    }
}

/* Two heads, each in four ciphertexts. A device sends one rescaled sum, however many it holds. */
TEST(scores_are_reduced_only_among_the_devices_that_share_a_head) {
    static const struct {
        uint32_t devices, senders;
        uint64_t members;
    } CASES[] = {{1, 0, 0}, {2, 0, 0}, {4, 2, 0xf}, {8, 6, 0xff}};
    for (size_t i = 0; i < COUNT_OF(CASES); i++) {
        Compiled compiled;
        compile_source(source_of(4, 32, 4, "output attend(x, 32, 2, 1)"),
                       aegis_on(CASES[i].devices), STAGE_PLAN, &compiled);
        const Compilation *c = &compiled.compilation;
        HeValue scores = first_of_kind(&c->he, HE_SCORES);
        assert_int_equal(bytes_of(&c->poly, COLLECTIVE_REDUCE_SCATTER, scores),
                         CASES[i].senders * ciphertext_bytes(c, c->he.ops[scores].level));
        uint64_t members = 0;
        for (uint32_t j = 0; j < c->poly.collective_count; j++)
            if (c->poly.collectives[j].kind == COLLECTIVE_REDUCE_SCATTER)
                members |= c->poly.collectives[j].members;
        assert_int_equal(members, CASES[i].members);
        for (uint32_t device = 0; device < CASES[i].devices; device++) {
            const Code *code = &c->poly.plan.devices[device].communication;
            uint32_t half = CASES[i].devices / 2;
            uint64_t alarm_bytes = ciphertext_bytes(c, floor_level(&c->params) - 1);
            for (const Instruction *op = code->instructions; op < code->instructions + code->count;
                 op++)
                assert_true(!instruction_is_transfer(op) ||
                            op->words * sizeof(uint64_t) == alarm_bytes ||
                            (op->index < half) == (device < half));
        }
        compiled_release(&compiled);
    }
}

/* Four groups on four devices narrow to one group, whose device reads them all. */
TEST(a_ciphertext_with_one_remote_reader_is_sent_before_its_bootstrap) {
    Compiled compiled;
    compile_source(source_of(4, 32, 8, "output dense(bootstrap(dense(x, 32)), 8)"), aegis_on(4),
                   STAGE_PLAN, &compiled);
    const Compilation *c = &compiled.compilation;
    HeValue bootstrap = first_of_kind(&c->he, HE_BOOTSTRAP);
    uint64_t bytes = 3 * ciphertext_bytes(c, floor_level(&c->params));
    assert_int_equal(bytes_of(&c->poly, COLLECTIVE_ALL_GATHER, c->he.ops[bootstrap].a), bytes);
    assert_int_equal(c->statistics.total.sent_bytes, bytes);
    compiled_release(&compiled);
}

TEST(each_device_starts_with_a_different_peer) {
    Compiled compiled;
    compile_source(source_of(4, 40, 8, TWO_LINEARS), aegis_on(5), STAGE_PLAN, &compiled);
    for (uint32_t device = 0; device < 5; device++) {
        const Code *code = &compiled.compilation.poly.plan.devices[device].communication;
        uint32_t sends = 0, receives = 0;
        for (const Instruction *op = code->instructions; op < code->instructions + code->count;
             op++) {
            if (op->opcode == OP_SEND)
                assert_int_equal(op->index, (device + ++sends) % 5);
            if (op->opcode == OP_RECEIVE)
                assert_int_equal(op->index, (device + 5 - ++receives) % 5);
        }
        assert_int_equal(sends, 4);
        assert_int_equal(receives, 4);
    }
    compiled_release(&compiled);
}

static uint32_t limb_gathers(uint32_t width, const char *target) {
    Compiled compiled;
    CompileOptions options = aegis_on(2);
    options.target = target;
    compile_source(source_of(8, width, 64, TWO_LINEARS), options, STAGE_PLAN, &compiled);
    uint32_t count = count_collectives(&compiled.compilation.poly, COLLECTIVE_LIMB_GATHER);
    compiled_release(&compiled);
    return count;
}

TEST(what_is_left_over_is_split_by_limb_only_where_it_pays) {
    assert_true(limb_gathers(5 * 64, fast_link_target()) > 0);
    assert_int_equal(limb_gathers(5 * 64, slow_link_target()), 0);
    assert_int_equal(limb_gathers(4 * 64, fast_link_target()), 0);
}

static double simulated_seconds(CompileOptions options, uint64_t *sent_bytes) {
    Compiled compiled;
    compile_source(source_of(32, 128, 32, encoder_layers(1, 4, 1)), options, STAGE_PLAN, &compiled);
    Compilation *c = &compiled.compilation;
    Simulation simulation;
    assert_ok(plan_simulate(&c->arena, &c->poly.plan, &c->target, NULL, &simulation));
    *sent_bytes = c->statistics.total.sent_bytes;
    compiled_release(&compiled);
    return simulation.seconds;
}

TEST(reordering_saves_time_on_a_slow_link_and_sends_the_same) {
    for (Strategy strategy = STRATEGY_AUTO; strategy <= STRATEGY_AEGIS; strategy++) {
        CompileOptions options = aegis_on(4);
        options.strategy = strategy;
        uint64_t bytes, bytes_in_order;
        double seconds = simulated_seconds(options, &bytes);
        options.no_reorder = true;
        assert_true(seconds < simulated_seconds(options, &bytes_in_order));
        assert_int_equal(bytes, bytes_in_order);
    }
}

typedef struct {
    const Placement *placement;
    const char *turns;
} Listing;

/* As "KIND TILE, ", with "on D" if only one of two devices takes part. Whole ops have no tile. */
static void list_turns(Pass *pass, void *context) {
    Listing *listing = context;
    Order order = order_runs(pass, listing->placement, true);
    for (const Turn *turn = order.turns; turn < order.turns + order.count; turn++) {
        const char *name = he_kind_name(listing->placement->he->ops[turn->run.first].kind);
        if (turn->kind != TURN_WHOLE)
            name = turn->kind == TURN_SHARES ? "shares" : "totals";
        listing->turns =
            scratch_format("%s%s%s%s, ", listing->turns, name,
                           turn->tiles.count == 1 ? scratch_format(" %u", turn->tiles.first) : "",
                           !turn->absent      ? ""
                           : turn->absent & 1 ? " on 1"
                                              : " on 0");
    }
    assert_int_equal(order_runs(pass, listing->placement, false).count,
                     listing->placement->runs.count);
}

static const char *turns_of(const char *body) {
    Compiled compiled;
    compile_source(source_of(32, 128, 32, body), aegis_on(2), STAGE_PLACEMENT, &compiled);
    Listing listing = {&compiled.compilation.placement, ""};
    assert_ok(pass_run(scratch_arena(), list_turns, &listing));
    compiled_release(&compiled);
    return listing.turns;
}

TEST(a_mean_and_an_activation_travel_during_the_products) {
    assert_contains(
        turns_of("output norm(x + ffn(x, 256))"),
        "shares, transform 0, polynomial 0, transform 1, totals, polynomial 1, transform");
}

TEST(a_device_feeds_the_sum_of_its_peer_before_its_own) {
    assert_contains(turns_of(encoder_layers(2, 4, 1)),
                    "transform 0, bootstrap 0 on 1, shares 0 on 1, transform 1, bootstrap 1 on 0, "
                    "shares 1 on 0, "
                    "bootstrap 0 on 0, shares 0 on 0, bootstrap 1 on 1, shares 1 on 1, totals, ");
}

TEST(bootstraps_are_sent_pair_by_pair) {
    Compiled compiled;
    compile_source(source_of(16, 256, 32, "output dense(bootstrap(gelu(x)), 256)"), aegis_on(2),
                   STAGE_POLY, &compiled);
    const Compilation *c = &compiled.compilation;
    assert_int_equal(c->poly.collective_count, 2 + 1); /* and the alarm */
    for (uint32_t i = 0; i < 2; i++) {
        const Collective *gather = &c->poly.collectives[i];
        assert_int_equal(c->he.ops[gather->value].kind, HE_BOOTSTRAP);
        assert_int_equal(gather->bytes, 4 * ciphertext_bytes(c, c->he.ops[gather->value].level));
    }
    compiled_release(&compiled);
}

TEST(sixty_four_devices_verify_and_sixty_five_are_refused) {
    for (Strategy strategy = STRATEGY_AUTO; strategy <= STRATEGY_AEGIS; strategy++) {
        Compiled compiled;
        compile_source(source_of(128, 256, 32, encoder_layers(1, 4, 1)),
                       (CompileOptions){.devices = 64, .strategy = strategy}, STAGE_PLAN,
                       &compiled);
        for (uint32_t device = 0; device < 64; device++)
            assert_true(compiled.compilation.statistics.devices[device].total.key_switches > 0);
        compiled_release(&compiled);
    }
    Compiled compiled;
    assert_fails_with(
        try_compile(source_of(4, 4, 0, "output x"), aegis_on(65), STAGE_PLAN, &compiled),
        "at most 64 devices");
    compiled_release(&compiled);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(groups_change_with_s_tok),
        cmocka_unit_test(aegis_deals_even_runs_of_features),
        cmocka_unit_test(only_the_alarm_is_sent_where_data_is_local),
        cmocka_unit_test(an_all_gather_sends_each_ciphertext_once_to_each_other_device),
        cmocka_unit_test(scores_are_reduced_only_among_the_devices_that_share_a_head),
        cmocka_unit_test(a_ciphertext_with_one_remote_reader_is_sent_before_its_bootstrap),
        cmocka_unit_test(each_device_starts_with_a_different_peer),
        cmocka_unit_test(what_is_left_over_is_split_by_limb_only_where_it_pays),
        cmocka_unit_test(reordering_saves_time_on_a_slow_link_and_sends_the_same),
        cmocka_unit_test(a_mean_and_an_activation_travel_during_the_products),
        cmocka_unit_test(a_device_feeds_the_sum_of_its_peer_before_its_own),
        cmocka_unit_test(bootstraps_are_sent_pair_by_pair),
        cmocka_unit_test(sixty_four_devices_verify_and_sixty_five_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

/* Split plans: shares, the traffic of each instruction, and the verifier's rules. The expected
 * figures are worked out by hand, or from the definitions in plans/ring.h. */
#include "base/integers.h"
#include "plans/cost.h"
#include "plans/plan_file.h"
#include "plans/simulate.h"
#include "plans/statistics.h"
#include "plans/traffic.h"
#include "plans/verify.h"
#include "tests/plans/sample.h"
#include "tests/support/check.h"
#include "tests/support/scratch.h"

enum {
    ROTATION = 1, /* the sample's key, by -3 */
    AT_SWITCH = 1,
    AT_SCATTER = 2
};

static Plan with_program(PlanSplit split, const Instruction *code, uint32_t count) {
    Plan plan = sample_plan();
    plan.routine_count = 0;
    plan.split = split;
    plan.devices[0] =
        (DeviceProgram){.arena_words = 40 * N,
                        .compute = {arena_copy(scratch_arena(), code, count, sizeof *code), count}};
    assert_ok(plan_share_program(scratch_arena(), &plan));
    return plan;
}

/* A rotation of primes 0 to 2, in digits {0, 1} and {2} with special primes 4 and 5. */
static Plan rotation_plan(SplitKind kind, uint32_t devices) {
    const Ref x = in_frame(0, 2), sum = in_frame(10 * N, 2), result = in_frame(30 * N, 2);
    const Instruction code[] = {
        {OP_LOAD, .basis = BASIS_012, .dst = x},
        {OP_KEY_SWITCH, 0, BASIS_012, ROTATION, .dst = sum, .src = x},
        {OP_DIVIDE, 0, BASIS_01245, BASIS_01, .dst = result, .src = sum},
        {OP_STORE, .basis = BASIS_01, .src = result},
        {OP_LAYER, .index = 1},
    };
    return with_program((PlanSplit){kind, devices}, code, COUNT_OF(code));
}

/* data/split.plan holds this, so keep it as it is. */
static Plan aggregating_plan(void) {
    const Ref x = in_frame(0, 2), parts = in_frame(10 * N, 2), arrived = in_frame(20 * N, 2);
    const Instruction code[] = {
        {OP_LOAD, .basis = BASIS_012, .dst = x},
        {OP_KEY_SWITCH, 0, BASIS_012, ROTATION, .dst = parts, .src = x},
        {OP_SCATTER, .basis = BASIS_01245, .dst = arrived, .src = parts},
        {OP_STORE, .basis = BASIS_01, .src = arrived},
    };
    Plan plan = with_program((PlanSplit){SPLIT_LIMBS, 3}, code, COUNT_OF(code));
    plan.ring.keys[ROTATION].kind = KEY_ROTATE_DEALT;
    plan.ring.dealt_ways = 3;
    return plan;
}

static Instruction *step(const Plan *plan, uint32_t position) {
    return &plan->devices->compute.instructions[position];
}

static PlanStatistics statistics_of(const Plan *plan) {
    PlanStatistics statistics;
    assert_ok(plan_verify(plan));
    assert_ok(plan_statistics(scratch_arena(), plan, &statistics));
    return statistics;
}

static uint64_t sent_words(const PlanStatistics *statistics, uint32_t rank) {
    return statistics->devices[rank].total.sent_bytes / sizeof(uint64_t);
}

/* Of 4 devices, the first holds primes 0 and 4, the second 1 and 5, the third 2, the last none. The
 * division lifts two polys of primes 2, 4 and 5 to the first two devices. */
TEST(limbs_go_only_to_devices_that_hold_a_target) {
    Plan plan = rotation_plan(SPLIT_LIMBS, 4);
    PlanStatistics statistics = statistics_of(&plan);
    assert_int_equal(sent_words(&statistics, 0), (2 + 2) * N);
    assert_int_equal(sent_words(&statistics, 1), (2 + 2) * N);
    assert_int_equal(sent_words(&statistics, 2), (2 + 4) * N);
    assert_int_equal(sent_words(&statistics, 3), 0);
    assert_int_equal(statistics.total.key_switches, 1);
}

/* The key switch lifts 3 limbs to 3 + 4, and the division 6 to 4. Each crosses once, but for the
 * 1 / devices of it that stays. 5^-3 is 5 mod 8: it keeps each half of a limb, and swaps the two
 * quarters in it, of all 10 polys. */
TEST(rows_and_columns_cross_once) {
    Plan two = rotation_plan(SPLIT_COEFFICIENTS, 2), four = rotation_plan(SPLIT_COEFFICIENTS, 4);
    assert_int_equal(statistics_of(&two).total.sent_bytes, 20 * N / 2 * sizeof(uint64_t));
    assert_int_equal(statistics_of(&four).total.sent_bytes,
                     (20 * N * 3 / 4 + 10 * N) * sizeof(uint64_t));
}

/* The devices hold primes {0}, {1, 4} and {2, 5} of the extended basis. */
TEST(a_dealt_key_switch_sends_only_in_its_scatter) {
    Plan plan = aggregating_plan();
    PlanStatistics statistics = statistics_of(&plan);
    SplitExchange exchanges[SPLIT_MAX_EXCHANGES];
    assert_int_equal(split_exchanges(&plan, step(&plan, AT_SWITCH), exchanges), 0);
    assert_int_equal(sent_words(&statistics, 0), 8 * N);
    assert_int_equal(sent_words(&statistics, 1), 6 * N);
    /* Digits {0}, {1}, {3} and {2}, each of two polys over six limbs. */
    assert_int_equal(statistics.devices[0].key_bytes, 2 * 12 * N * sizeof(uint64_t));
    assert_int_equal(statistics.devices[1].key_bytes, 12 * N * sizeof(uint64_t));
}

TEST(rows_move_as_the_automorphism_moves_words) {
    Ring ring = sample_plan().ring;
    for (uint32_t turn = 0; turn < 20; turn++) {
        KeySpec key = {.kind = turn ? KEY_ROTATE : KEY_CONJUGATE, .step = turn};
        uint8_t images[SPLIT_ROWS];
        split_row_images(&ring, &key, images);
        for (uint32_t word = 0; word < N; word++) {
            uint32_t power = (2 * reverse_bits(word, 10) + 1) * key_galois_element(&ring, &key);
            uint32_t source = reverse_bits(power % (2 * N) / 2, 10);
            assert_int_equal(images[source / (N / SPLIT_ROWS)], word / (N / SPLIT_ROWS));
        }
    }
}

static void check_pieces(const Plan *plan) {
    const KeySpec *key = &plan->ring.keys[ROTATION];
    uint64_t words = key_words(&plan->ring, key);
    uint8_t *holders = arena_alloc(scratch_arena(), words, 1);
    for (SplitShare share = {plan->split, 0}; share.rank < plan->device_count; share.rank++) {
        PieceCursor cursor = pieces_of_key(share, &plan->ring, key);
        uint64_t end = 0;
        for (SharePiece piece; pieces_next(&cursor, &piece); end = piece.held + piece.words) {
            assert_true(piece.held >= end);
            for (uint64_t i = 0; i < piece.words; i++)
                holders[piece.whole + i]++;
        }
        assert_true(end <= share_key_words(share, &plan->ring, key));
    }
    for (uint64_t i = 0; i < words; i++)
        assert_int_equal(holders[i], 1);
}

TEST(each_word_of_a_key_is_on_one_device) {
    Plan plans[] = {rotation_plan(SPLIT_LIMBS, 2), rotation_plan(SPLIT_LIMBS, 6),
                    rotation_plan(SPLIT_COEFFICIENTS, 3), rotation_plan(SPLIT_COEFFICIENTS, 16),
                    aggregating_plan()};
    for (size_t i = 0; i < COUNT_OF(plans); i++)
        check_pieces(&plans[i]);
}

TEST(the_shares_of_the_work_add_up_to_the_whole) {
    for (SplitKind kind = SPLIT_LIMBS; kind <= SPLIT_COEFFICIENTS; kind++) {
        Plan split = rotation_plan(kind, 3), whole = split;
        whole.split = (PlanSplit){0};
        for (uint32_t at = 0; at < split.devices->compute.count; at++)
            for (WorkKind work = WORK_BUTTERFLY; work < WORK_COUNT; work++) {
                double sum = 0;
                for (uint32_t rank = 0; rank < 3; rank++)
                    sum += cost_count_share(&split, step(&split, at), rank).amounts[work];
                double alone = cost_count(&whole, step(&whole, at)).amounts[work];
                bool packs = kind == SPLIT_COEFFICIENTS &&
                             (work == WORK_READ_WORD || work == WORK_WRITTEN_WORD);
                assert_true(packs ? sum >= alone : sum == alone);
            }
    }
}

/* With free arithmetic, a run is its four all-to-alls: each device sends a quarter of 20 limbs. */
TEST(exchanges_take_their_bytes_and_a_latency) {
    Plan plan = rotation_plan(SPLIT_COEFFICIENTS, 2);
    Target target = {.name = "links", .devices_per_node = 2, .links[LINK_NODE] = {1e6, 0.25}};
    Simulation simulation;
    assert_ok(plan_simulate(scratch_arena(), &plan, &target, NULL, &simulation));
    double expected = 4 * 0.25 + 5.0 * N * sizeof(uint64_t) / 1e6;
    assert_close(simulation.seconds, expected, 1e-12);
    assert_close(simulation.devices[1].wait_seconds, expected, 1e-12);
}

#define REJECTS(make, message, ...)                                                                \
    do {                                                                                           \
        Plan plan = make;                                                                          \
        __VA_ARGS__;                                                                               \
        assert_fails_with(plan_verify(&plan), message);                                            \
    } while (0)

TEST(devices_must_keep_in_step) {
    REJECTS(aggregating_plan(), "does not have device 0's", plan.devices[2].compute.count--);
    REJECTS(aggregating_plan(), "does not have device 0's", plan.devices[1].arena_words = 8);
    REJECTS(aggregating_plan(), "has events", plan.devices[0].event_count = 1);
    REJECTS(aggregating_plan(), "among 3 devices", plan.device_count = 2);
    REJECTS(aggregating_plan(), "unknown kind 3", plan.split.kind = 3);
    REJECTS(rotation_plan(SPLIT_LIMBS, 7), "2 to 6", (void)0);
    REJECTS(rotation_plan(SPLIT_LIMBS, 1), "2 to 6", (void)0);
    REJECTS(rotation_plan(SPLIT_COEFFICIENTS, 17), "2 to 16", (void)0);
}

TEST(aggregation_needs_limbs_dealt_as_its_keys_are) {
    REJECTS(aggregating_plan(), "by limb among 2 devices", plan.ring.dealt_ways = 2);
    REJECTS(aggregating_plan(), "dealt 0 ways", plan.ring.dealt_ways = 0);
    REJECTS(aggregating_plan(), "by limb among 3", plan.split.kind = SPLIT_COEFFICIENTS);
    REJECTS(aggregating_plan(), "takes no aux", step(&plan, AT_SWITCH)->aux = in_frame(30 * N, 0));
    REJECTS(aggregating_plan(), "(scatter): needs a plan split by limb",
            plan.ring.keys[ROTATION].kind = KEY_ROTATE, plan.split.kind = SPLIT_COEFFICIENTS);
}

TEST(operands_have_room_for_any_devices_share) {
    REJECTS(aggregating_plan(), "takes 10240 words", step(&plan, AT_SWITCH)->dst.offset = 31 * N);
    REJECTS(aggregating_plan(), "takes 10240 words", step(&plan, AT_SCATTER)->src.offset = 31 * N);
    REJECTS(aggregating_plan(), "takes 8192 words", step(&plan, AT_SCATTER)->dst.offset = 33 * N);
    REJECTS(rotation_plan(SPLIT_LIMBS, 2), "takes 6144 words",
            step(&plan, AT_SWITCH)->dst.offset = 35 * N);
    /* Six rows of 64 words, rounded up to 512. */
    REJECTS(rotation_plan(SPLIT_COEFFICIENTS, 3), "takes 5120 words",
            step(&plan, AT_SWITCH)->dst.offset = 36 * N);
}

TEST(a_stored_plan_keeps_its_split) {
    Plan plan = aggregating_plan(), again, pinned;
    assert_ok(plan_write(&plan, scratch_path("split.plan")));
    assert_ok(plan_read(scratch_arena(), scratch_path("split.plan"), &again));
    assert_ok(plan_read(scratch_arena(), "tests/plans/data/split.plan", &pinned));
    const char *listing = plan_listing(&plan);
    assert_string_equal(plan_listing(&again), listing);
    assert_string_equal(plan_listing(&pinned), listing);
    assert_contains(listing, "devices 0-2, split by limb, compute");
    assert_contains(listing, "@20N:2 = scatter {0-2,4-5} @10N:2  ; reduce_scatter 20N\n");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(limbs_go_only_to_devices_that_hold_a_target),
        cmocka_unit_test(rows_and_columns_cross_once),
        cmocka_unit_test(a_dealt_key_switch_sends_only_in_its_scatter),
        cmocka_unit_test(rows_move_as_the_automorphism_moves_words),
        cmocka_unit_test(each_word_of_a_key_is_on_one_device),
        cmocka_unit_test(the_shares_of_the_work_add_up_to_the_whole),
        cmocka_unit_test(exchanges_take_their_bytes_and_a_latency),
        cmocka_unit_test(devices_must_keep_in_step),
        cmocka_unit_test(aggregation_needs_limbs_dealt_as_its_keys_are),
        cmocka_unit_test(operands_have_room_for_any_devices_share),
        cmocka_unit_test(a_stored_plan_keeps_its_split),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

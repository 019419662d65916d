/* Where a run can stop, and what of an arena it must then keep. */
#include "base/integers.h"
#include "plans/verify.h"
#include "runtime/checkpoint/live.h"
#include "tests/runtime/toy_plan.h"
#include "tests/support/check.h"
#include "tests/support/scratch.h"

enum {
    CIPHERTEXT = 4 * 2 * 1024,
    CELL = TOY_CELL_WORDS
};

static Plan *layered_plan(uint32_t device_count) {
    static PlanLayer layers[] = {{"first", 1}, {"second", 1}, {"third", 1}};
    Plan *plan = toy_plan(device_count, 1);
    plan->layers = layers;
    plan->layer_count = COUNT_OF(layers);
    EMIT(&plan->devices[0].compute, .opcode = OP_LOAD, .dst = cell(0, 2));
    return plan;
}

static void end_layer(Plan *plan, uint32_t layer) {
    for (uint32_t rank = 0; rank < plan->device_count; rank++)
        EMIT(&plan->devices[rank].compute, .opcode = OP_LAYER, .index = layer);
}

static Cut *finish(Plan *plan, uint32_t rank, Ref result, uint32_t expected_cuts) {
    EMIT(&plan->devices[rank].compute, .opcode = OP_STORE, .src = result);
    end_layer(plan, 2);
    assert_ok(plan_verify(plan));
    Cut *cuts;
    uint32_t count;
    assert_ok(cuts_after_layers(scratch_arena(), plan, &cuts, &count));
    assert_int_equal(count, expected_cuts);
    return cuts;
}

static void copy(Code *code, Ref dst, Ref src) {
    toy_combine(code, dst, &(Term){.kind = TERM_CIPHER, .scalar = 1, .a = src}, 1);
}

static uint32_t record(DeviceProgram *device, Code *code) {
    EMIT(code, .opcode = OP_RECORD, .index = device->event_count);
    return device->event_count++;
}

static void release_transfer(DeviceProgram *device) {
    uint32_t event = record(device, &device->compute);
    EMIT(&device->communication, .opcode = OP_WAIT, .index = event);
}

/* From cell 0 of device 0 to cell 1 of device 1. Returns the event of its arrival. */
static uint32_t transfer(Plan *plan) {
    DeviceProgram *sender = &plan->devices[0], *receiver = &plan->devices[1];
    EMIT(&sender->communication, .opcode = OP_SEND, .index = 1, .src = cell(0, 0),
         .words = CIPHERTEXT);
    EMIT(&receiver->communication, .opcode = OP_RECEIVE, .dst = cell(1, 0), .words = CIPHERTEXT);
    return record(receiver, &receiver->communication);
}

static void assert_live(const Plan *plan, const Cut *cut, uint32_t rank, const Extent *expected,
                        uint32_t count) {
    Extents live;
    assert_ok(live_extents(scratch_arena(), plan, cut, rank, &live));
    assert_int_equal(live.count, count);
    if (count)
        assert_memory_equal(live.items, expected, count * sizeof *expected);
}

TEST(a_transfer_runs_in_the_layer_that_waits_for_it) {
    Plan *plan = layered_plan(2);
    release_transfer(&plan->devices[0]);
    uint32_t arrival = transfer(plan);
    end_layer(plan, 0);
    EMIT(&plan->devices[1].compute, .opcode = OP_WAIT, .index = arrival);
    end_layer(plan, 1);
    const Cut *cuts = finish(plan, 1, cell(1, 2), 2);

    static const uint32_t POSITIONS[2][2][STREAM_COUNT] = {{{3, 0}, {1, 0}}, {{4, 2}, {3, 2}}};
    for (uint32_t i = 0; i < 2; i++)
        assert_memory_equal(cuts[i].positions, POSITIONS[i], sizeof POSITIONS[i]);
    assert_live(plan, &cuts[0], 0, &(Extent){0, CIPHERTEXT}, 1);
    assert_live(plan, &cuts[0], 1, NULL, 0);
    assert_live(plan, &cuts[1], 0, NULL, 0);
    assert_live(plan, &cuts[1], 1, &(Extent){CELL, CIPHERTEXT}, 1);
}

TEST(a_layer_that_waits_for_a_later_one_has_no_cut) {
    Plan *plan = layered_plan(2);
    EMIT(&plan->devices[1].compute, .opcode = OP_WAIT, .index = 0);
    end_layer(plan, 0);
    release_transfer(&plan->devices[0]);
    transfer(plan);
    end_layer(plan, 1);
    assert_int_equal(finish(plan, 1, cell(1, 2), 1)->layer, 1);
}

/* Its first argument is only written; of its second, only the latter half is read. */
static uint32_t copying_routine(Plan *plan) {
    static Parameter parameters[] = {{CIPHERTEXT, true}, {UINT64_C(2) * CIPHERTEXT, false}};
    Code code = {0};
    copy(&code, cell(0, 2), (Ref){REF_ARGUMENT, 1, CIPHERTEXT, 2});
    copy(&code, (Ref){REF_ARGUMENT, 0, 0, 2}, cell(0, 2));
    return toy_routine(plan, (Routine){"copy", parameters, 2, CIPHERTEXT, code});
}

TEST(only_what_a_routine_reads_first_is_live) {
    Plan *plan = layered_plan(1);
    Code *code = &plan->devices[0].compute;
    CallArgument arguments[] = {{cell(4, 0), CELL}, {cell(1, 0), CELL}};
    end_layer(plan, 0);
    EMIT(code, .opcode = OP_CALL, .index = copying_routine(plan), .repeat = 2, .dst = cell(9, 0),
         .arguments = arguments, .argument_count = 2);
    end_layer(plan, 1);
    const Term terms[] = {{TERM_CIPHER, 1, .a = cell(0, 2)}, {TERM_CIPHER, 1, .a = cell(5, 2)}};
    toy_combine(code, cell(0, 2), terms, 2);
    const Cut *cuts = finish(plan, 0, cell(0, 2), 2);

    const Extent before[] = {
        {0, CIPHERTEXT}, {CELL + CIPHERTEXT, CIPHERTEXT}, {2 * CELL + CIPHERTEXT, CIPHERTEXT}};
    const Extent after[] = {{0, CIPHERTEXT}, {UINT64_C(5) * CELL, CIPHERTEXT}};
    assert_live(plan, &cuts[0], 0, before, 3);
    assert_live(plan, &cuts[1], 0, after, 2);
}

TEST(a_call_too_long_to_follow_keeps_all_that_it_touches) {
    Plan *plan = layered_plan(1);
    CallArgument arguments[] = {{cell(4, 0), 0}, {cell(1, 0), 0}};
    end_layer(plan, 0);
    EMIT(&plan->devices[0].compute, .opcode = OP_CALL, .index = copying_routine(plan),
         .repeat = UINT32_MAX, .dst = cell(9, 0), .arguments = arguments, .argument_count = 2);
    end_layer(plan, 1);
    const Extent touched[] = {{CELL, UINT64_C(2) * CIPHERTEXT},
                              {UINT64_C(4) * CELL, CIPHERTEXT},
                              {UINT64_C(9) * CELL, CIPHERTEXT}};
    assert_live(plan, finish(plan, 0, cell(4, 2), 2), 0, touched, 3);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_transfer_runs_in_the_layer_that_waits_for_it),
        cmocka_unit_test(a_layer_that_waits_for_a_later_one_has_no_cut),
        cmocka_unit_test(only_what_a_routine_reads_first_is_live),
        cmocka_unit_test(a_call_too_long_to_follow_keeps_all_that_it_touches),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

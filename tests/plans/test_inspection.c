#include "plans/operands.h"
#include "plans/statistics.h"
#include "tests/plans/sample.h"
#include "tests/support/check.h"
#include "tests/support/scratch.h"

static const char *describe_operands(const Plan *plan, const Code *code, uint32_t position) {
    const char *text = "";
    MemoryOperand operand;
    for (OperandCursor cursor = operands_of(plan, &code->instructions[position]);
         operands_next(&cursor, &operand);)
        text = scratch_format("%s%s%s%g ", text, operand.read ? "r" : "",
                              operand.written ? "w" : "", (double)operand.words / N);
    return text;
}

TEST(operands) {
    Plan plan = sample_plan();
    const Code *rotate = &plan.routines[0].code, *second = &plan.devices[1].compute;
    assert_string_equal(describe_operands(&plan, rotate, 0), "w10 r6 ");
    assert_string_equal(describe_operands(&plan, rotate, 2), "w10 r6 r10 r10 ");
    assert_string_equal(describe_operands(&plan, rotate, 3), "w6 r10 r6 ");
    assert_string_equal(describe_operands(&plan, &plan.routines[1].code, 1), "rw6 r12 r0.046875 ");
    assert_string_equal(describe_operands(&plan, &plan.devices[0].compute, 3), "w20 r12 rw12 ");
    assert_string_equal(describe_operands(&plan, second, 0), "");
    assert_string_equal(describe_operands(&plan, second, 2), "w9 r6 r6 r6 r6 r0.0234375 ");
    assert_string_equal(describe_operands(&plan, second, 5), "w4 r2 ");
}

static void assert_counts(PlanCounts counts, uint64_t key_switches, uint64_t bootstraps,
                          uint64_t sent_words) {
    assert_int_equal(counts.key_switches, key_switches);
    assert_int_equal(counts.bootstraps, bootstraps);
    assert_int_equal(counts.sent_bytes, sent_words * 8);
}

TEST(statistics) {
    Plan plan = sample_plan();
    PlanStatistics all;
    assert_ok(plan_statistics(scratch_arena(), &plan, &all));
    assert_counts(all.total, 4, 1, 10 * N);
    assert_counts(all.layers[0], 3, 0, 6 * N);
    assert_counts(all.layers[1], 1, 1, 4 * N);
    assert_counts(all.devices[0].total, 3, 0, 6 * N);
    assert_counts(all.devices[0].layers[1], 0, 0, 0);
    assert_int_equal(all.devices[0].key_bytes, 24 * N * 8);
    assert_int_equal(all.devices[1].key_bytes, 20 * N * 8);
    assert_int_equal(all.devices[0].resident_bytes, 0);
    assert_int_equal(all.devices[1].resident_bytes, 4 * 2 * 8 * 8);
    assert_int_equal(all.arena_bytes, 140 * N * 8);
    assert_int_equal(all.table_bytes, 64 + 16 + 32 + 48);
    assert_int_equal(all.instructions, 33);

    plan.routines[1].code.instructions[2].repeat = 1000000;
    plan.devices[0].compute.instructions[2].repeat = 1000000;
    assert_ok(plan_statistics(scratch_arena(), &plan, &all));
    assert_counts(all.total, UINT64_C(1000000000003), 1, 10 * N);
}

TEST(listing) {
    Plan plan = sample_plan();
    assert_string_equal(plan_listing(&plan), scratch_read("tests/plans/data/sample.txt", NULL));
}

TEST(unfinished_plans_are_listed_too) {
    Plan plan = sample_plan();
    Instruction *code = plan.devices[0].compute.instructions;
    code[0].dst = (Ref){REF_BUFFER, 7, 8, 2};
    code[1].basis = 99;
    code[2].index = 99;
    code[3].opcode = OP_COUNT;
    const char *text = plan_listing(&plan);
    assert_contains(text, "%7+8:2 = load");
    assert_contains(text, "{missing basis 99}");
    assert_contains(text, "call 99 frame");
    assert_contains(text, "unknown opcode");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(operands),
        cmocka_unit_test(statistics),
        cmocka_unit_test(listing),
        cmocka_unit_test(unfinished_plans_are_listed_too),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

/* Counts worked out by hand, over the sample's ring: N = 1024, and gadget 0 has two special primes
 * and the digits {0, 1} and {2, 3}. */
#include "plans/cost.h"
#include "tests/plans/sample.h"
#include "tests/support/check.h"
#include "tests/support/scratch.h"

#define NTT (512.0 * 10)
#define WIDE_PRIME UINT64_C(1125899906826241)

static void assert_work(const Plan *plan, Instruction op, Work expected) {
    expected.amounts[WORK_INSTRUCTION] = 1;
    Work work = cost_count(plan, &op);
    assert_all_close(work.amounts, expected.amounts, WORK_COUNT, 0);
}

TEST(a_key_switch_lifts_its_digits_unless_hoisted) {
    Plan plan = sample_plan();
    Instruction op = {OP_KEY_SWITCH, .basis = BASIS_012, .index = 1, .src = in_frame(0, 2)};
    /* Of 5 extended limbs, the digits of 2 and 1 limbs go to 3 and 4 others. */
    assert_work(&plan, op,
                (Work){{[WORK_INVERSE_BUTTERFLY] = 3 * NTT,
                        [WORK_BUTTERFLY] = 7 * NTT,
                        [WORK_CONVERSION_PRODUCT] = (3 * 3 + 4 * 2) * N,
                        [WORK_KEY_WORD] = 20 * N,
                        [WORK_POINTWISE_PRODUCT] = (20 + 3) * N,
                        [WORK_READ_WORD] = 6 * N,
                        [WORK_WRITTEN_WORD] = 10 * N}});
    op.aux = in_frame(0, 0);
    op.addend = in_frame(0, 2);
    assert_work(&plan, op,
                (Work){{[WORK_KEY_WORD] = 20 * N,
                        [WORK_POINTWISE_PRODUCT] = (20 + 3) * N,
                        [WORK_READ_WORD] = (6 + 10 + 10) * N,
                        [WORK_WRITTEN_WORD] = 10 * N}});
}

TEST(wide_primes_cost_more) {
    Plan plan = sample_plan();
    plan.ring.primes[0] = plan.ring.primes[4] = WIDE_PRIME;
    Instruction op = {OP_DIVIDE, .basis = BASIS_01245, .index = BASIS_012, .src = in_frame(0, 2)};
    assert_work(&plan, op,
                (Work){{[WORK_INVERSE_BUTTERFLY] = 4 * NTT,
                        [WORK_BUTTERFLY] = 6 * NTT,
                        [WORK_WIDE_BUTTERFLY] = 4 * NTT,
                        [WORK_CONVERSION_PRODUCT] = 18 * N,
                        [WORK_POINTWISE_PRODUCT] = 6 * N,
                        [WORK_WIDE_PRODUCT] = (6 + 2) * N,
                        [WORK_READ_WORD] = 10 * N,
                        [WORK_WRITTEN_WORD] = 6 * N}});
}

TEST(plaintexts_count_by_their_period) {
    Plan plan = sample_plan();
    assert_work(&plan, (Instruction){OP_ENCODE, .index = 1},
                (Work){{[WORK_ENCODED_ROW] = 6,
                        [WORK_ENCODED_SLOT] = 8,
                        [WORK_ENCODED_WORD] = 48,
                        [WORK_SHORT_ROW_WORD] = 48,
                        [WORK_BUTTERFLY] = 6 * 12}});
    Instruction op = {OP_MATMUL, .basis = BASIS_01, .index = 1, .rows = 3, .columns = 5};
    Work expected = {{[WORK_MATRIX_PRODUCT] = 60 * N,
                      [WORK_READ_WORD] = 20 * N,
                      [WORK_WRITTEN_WORD] = 12 * N,
                      [WORK_WEIGHT_WORD] = 30 * 8}};
    assert_work(&plan, op, expected);
    plan.tables[2].period = 32;
    expected.amounts[WORK_WEIGHT_WORD] = 30 * 64;
    expected.amounts[WORK_SHORT_RUN_PRODUCT] = 60 * N;
    assert_work(&plan, op, expected);
}

TEST(only_small_primes_multiply_in_blocks) {
    Plan plan = sample_plan();
    plan.ring.primes[0] = UINT64_C(1) << 40;
    Instruction op = {OP_MATMUL, .basis = BASIS_012, .index = 1, .rows = 4, .columns = 9};
    assert_work(&plan, op,
                (Work){{[WORK_MATRIX_PRODUCT] = 72 * N,
                        [WORK_BLOCKED_PRODUCT] = 144 * N,
                        [WORK_READ_WORD] = 48 * N,
                        [WORK_MATRIX_WORD] = 6 * N,
                        [WORK_WRITTEN_WORD] = 24 * N,
                        [WORK_WEIGHT_WORD] = 108 * 8}});
}

TEST(a_sum_counts_each_term) {
    Plan plan = sample_plan();
    Term terms[] = {{TERM_CIPHER, 1, .a = in_frame(0, 2)},
                    {TERM_PRODUCT, 3, .a = in_frame(0, 2), .b = in_frame(0, 2)}};
    Instruction op = {OP_COMBINE, .basis = BASIS_0, .dst = in_frame(0, 3), .terms = terms,
                      .term_count = 2};
    assert_work(&plan, op,
                (Work){{[WORK_READ_WORD] = 6 * N,
                        [WORK_POINTWISE_PRODUCT] = (2 + 4) * N,
                        [WORK_WRITTEN_WORD] = 3 * N}});
}

TEST(calls_multiply_without_unrolling) {
    Plan plan = sample_plan();
    Instruction inner[] = {{OP_ENCODE, .index = 1}, {OP_ENCODE, .index = 2}};
    Instruction outer[] = {{OP_CALL, .index = 0, .repeat = 1000000}, {OP_ENCODE, .index = 1}};
    plan.routines = (Routine[]){{.code = {inner, 2}}, {.code = {outer, 2}}};
    plan.routine_count = 2;
    Target target = {.prices[WORK_INSTRUCTION] = {1, 1}};
    CostModel model;
    assert_ok(cost_model_create(scratch_arena(), &plan, &target, &model));
    assert_close(cost_seconds(&model, &(Instruction){OP_CALL, .index = 1, .repeat = 1000000}),
                 2000001e6, 0);
    assert_close(cost_seconds(&model, &(Instruction){OP_SEND, .words = 8}), 0, 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_key_switch_lifts_its_digits_unless_hoisted),
        cmocka_unit_test(wide_primes_cost_more),
        cmocka_unit_test(plaintexts_count_by_their_period),
        cmocka_unit_test(only_small_primes_multiply_in_blocks),
        cmocka_unit_test(a_sum_counts_each_term),
        cmocka_unit_test(calls_multiply_without_unrolling),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

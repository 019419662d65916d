/* Hand-built plans on one device, against the same arithmetic on plain slots. */
#include <math.h>

#include "base/integers.h"
#include "tests/runtime/toy_plan.h"
#include "tests/support/check.h"
#include "tests/support/scratch.h"

static const double TOLERANCE = 2e-6;

static Code *load(Plan *plan) {
    Code *code = &plan->devices[0].compute;
    EMIT(code, .opcode = OP_LOAD, .dst = cell(0, 2));
    return code;
}

/* Rescales `src`, whose scale is TOY_SCALE squared, into response ciphertext `index`. */
static void rescale_and_store(Plan *plan, Ref src, uint32_t index) {
    Code *code = &plan->devices[0].compute;
    EMIT(code, .opcode = OP_DIVIDE, .index = BASIS_RESCALED, .dst = cell(15, 2), .src = src);
    EMIT(code, .opcode = OP_STORE, .basis = BASIS_RESCALED, .index = index, .src = cell(15, 2));
    plan->packing.output.basis = BASIS_RESCALED;
    plan->packing.output.scale = TOY_SCALE * TOY_SCALE / toy_last_prime(plan);
}

static uint32_t add_values(Plan *plan, uint32_t period, uint32_t blocks, uint32_t rows) {
    return toy_table(plan, (Table){.kind = TABLE_VALUES,
                                   .period = period,
                                   .blocks = blocks,
                                   .rows = rows,
                                   .values = toy_values((size_t)period * blocks * rows, 99)});
}

TEST(sums_come_back_rounded) {
    Plan *plan = toy_plan(1, 1);
    Code *code = load(plan);
    const Term terms[] = {{.kind = TERM_CIPHER, .scalar = 3, .a = cell(0, 2)},
                          {.kind = TERM_CIPHER, .scalar = -1, .a = cell(0, 2)},
                          {.kind = TERM_CONSTANT, .scalar = TOY_SCALE / 4}};
    toy_combine(code, cell(1, 2), terms, COUNT_OF(terms));
    EMIT(code, .opcode = OP_STORE, .src = cell(1, 2));
    Sequence text = toy_text(TOY_TILE_TOKENS, 1);
    const double *found = toy_run(plan, &text);
    for (size_t j = 0; j < TOY_SLOTS; j++) {
        assert_close(found[j], 2 * text.values[j] + 0.25, 0x1.01p-21);
        assert_close(fmod(found[j], 0x1p-20), 0, 0);
    }
}

TEST(a_product_relinearises) {
    Plan *plan = toy_plan(1, 1);
    Code *code = load(plan);
    toy_combine(code, cell(1, 3),
                &(Term){.kind = TERM_PRODUCT, .scalar = 1, .a = cell(0, 2), .b = cell(0, 2)}, 1);
    toy_switch(code, cell(2, 2), cell(1, 3), toy_key(plan, KEY_RELINEARIZE, 0), (Ref){0},
               cell(3, 2));
    rescale_and_store(plan, cell(2, 2), 0);
    Sequence text = toy_text(TOY_TILE_TOKENS, 2);
    const double *found = toy_run(plan, &text);
    for (size_t j = 0; j < TOY_SLOTS; j++)
        assert_close(found[j], text.values[j] * text.values[j], TOLERANCE);
}

/* Every tile of the response is a rotation of the request's first. */
static void check_rotations(bool hoisted) {
    const uint32_t steps[] = {1, TOY_SLOTS - 1, 3, TOY_SLOTS - 3, TOY_SLOTS / 2};
    Plan *plan = toy_plan(1, COUNT_OF(steps));
    Code *code = load(plan);
    Ref digits = hoisted ? cell(3, 0) : (Ref){0};
    if (hoisted)
        EMIT(code, .opcode = OP_DECOMPOSE, .dst = digits, .src = cell(0, 2));
    for (uint32_t i = 0; i < COUNT_OF(steps); i++) {
        toy_switch(code, cell(1, 2), cell(0, 2), toy_key(plan, KEY_ROTATE, steps[i]), digits,
                   cell(2, 2));
        EMIT(code, .opcode = OP_STORE, .index = i, .src = cell(1, 2));
    }
    Sequence text = toy_text(plan->packing.layout.tokens, 3);
    const double *found = toy_run(plan, &text);
    for (size_t i = 0; i < COUNT_OF(steps); i++)
        for (size_t j = 0; j < TOY_SLOTS; j++)
            assert_close(found[i * TOY_SLOTS + j], text.values[(j + steps[i]) % TOY_SLOTS],
                         TOLERANCE);
}

TEST(rotations_go_to_the_left) {
    check_rotations(false);
}

TEST(hoisted_rotations_share_their_digits) {
    check_rotations(true);
}

/* conj(i x) i = x, whereas (i x) i = -x. zeta^(N/2) is i. */
TEST(conjugation_flips_the_imaginary_part) {
    Plan *plan = toy_plan(1, 1);
    Code *code = load(plan);
    const uint32_t exponent = TOY_SLOTS;
    toy_table(
        plan,
        (Table){.kind = TABLE_ROOTS, .period = 1, .blocks = 1, .rows = 1, .exponents = &exponent});
    toy_encoding(plan, (Encoding){.resident = true, .rows = 1, .shift_every = 1, .scale = 1});
    Term times_i = {.kind = TERM_PLAIN_PRODUCT, .scalar = 1, .a = cell(0, 2)};
    toy_combine(code, cell(1, 2), &times_i, 1);
    toy_switch(code, cell(0, 2), cell(1, 2), toy_key(plan, KEY_CONJUGATE, 0), (Ref){0}, cell(2, 2));
    toy_combine(code, cell(1, 2), &times_i, 1);
    EMIT(code, .opcode = OP_STORE, .src = cell(1, 2));
    Sequence text = toy_text(TOY_TILE_TOKENS, 4);
    assert_all_close(toy_run(plan, &text), text.values, TOY_SLOTS, TOLERANCE);
}

TEST(the_sparse_secret_takes_a_ciphertext_there_and_back) {
    Plan *plan = toy_plan(1, 2);
    Code *code = load(plan);
    toy_switch(code, cell(1, 2), cell(0, 2), toy_key(plan, KEY_TO_SPARSE, 0), (Ref){0}, cell(2, 2));
    toy_switch(code, cell(0, 2), cell(1, 2), toy_key(plan, KEY_FROM_SPARSE, 0), (Ref){0},
               cell(2, 2));
    EMIT(code, .opcode = OP_STORE, .index = 0, .src = cell(0, 2));
    EMIT(code, .opcode = OP_STORE, .index = 1, .src = cell(1, 2));
    Sequence text = toy_text(2 * TOY_TILE_TOKENS, 5);
    const double *found = toy_run(plan, &text);
    assert_all_close(found, text.values, TOY_SLOTS, TOLERANCE);
    assert_true(fabs(found[TOY_SLOTS]) > 1e6); /* half way, the client's secret opens nothing */
}

/* Plaintext i is table row i - 1, rotated by 1 - 3 (i / 2). */
static void check_matmul(bool resident, uint32_t period) {
    Plan *plan = toy_plan(1, 2);
    Code *code = load(plan);
    Ref second = cell(0, 2);
    second.offset = ring_words(&plan->ring, 4, 2);
    EMIT(code, .opcode = OP_LOAD, .index = 1, .dst = second);
    add_values(plan, period, 1, 3);
    toy_encoding(plan, (Encoding){.resident = resident,
                                  .first_row = -1,
                                  .rows = 4,
                                  .shift = 1,
                                  .shift_step = -3,
                                  .shift_every = 2,
                                  .scale = TOY_SCALE});
    Ref plain = resident ? (Ref){0} : cell(2, 0);
    if (!resident)
        EMIT(code, .opcode = OP_ENCODE, .dst = plain);
    EMIT(code, .opcode = OP_MATMUL, .dst = cell(1, 2), .src = cell(0, 2), .aux = plain, .rows = 2,
         .columns = 2);
    rescale_and_store(plan, cell(1, 2), 0);
    second.offset += TOY_CELL_WORDS;
    rescale_and_store(plan, second, 1);

    Sequence text = toy_text(2 * TOY_TILE_TOKENS, 6);
    const double *found = toy_run(plan, &text);
    const double *weights = plan->tables[0].values;
    for (size_t j = 0; j < TOY_SLOTS; j++) {
        double x = text.values[j];
        double y = text.values[TOY_SLOTS + j];
        size_t at = (j + TOY_SLOTS - 2) % period;
        assert_close(found[j], y * weights[(j + 1) % period], TOLERANCE);
        assert_close(found[TOY_SLOTS + j],
                     x * weights[period + at] + y * weights[2 * (size_t)period + at], TOLERANCE);
    }
}

TEST(matmul_takes_plaintexts_of_any_period) {
    for (uint32_t period = 1; period <= TOY_SLOTS; period *= 8) {
        check_matmul(false, period);
        check_matmul(true, period);
    }
}

static Ref argument(uint32_t index) {
    return (Ref){.space = REF_ARGUMENT, .index = index, .polys = 2};
}

/* Each routine's call repeats twice, so four cells are multiplied by block 1 + 1 of the table. */
TEST(calls_nest_with_strides_and_blocks) {
    Plan *plan = toy_plan(1, 4);
    add_values(plan, 8, 3, 1);
    toy_encoding(plan,
                 (Encoding){.per_call = true, .rows = 1, .shift_every = 1, .scale = TOY_SCALE});
    const uint64_t step = TOY_CELL_WORDS;

    Parameter one_cell[] = {{step, true}, {step, false}};
    Routine inner = {"scale one", one_cell, 2, step, {0}};
    EMIT(&inner.code, .opcode = OP_ENCODE, .dst = cell(0, 0));
    toy_combine(&inner.code, argument(0),
                &(Term){.kind = TERM_PLAIN_PRODUCT, .scalar = 1, .a = argument(1), .b = cell(0, 0)},
                1);

    Parameter two_cells[] = {{2 * step, false}, {2 * step, true}};
    CallArgument swapped[] = {{argument(1), step}, {argument(0), step}};
    Routine outer = {"scale two", two_cells, 2, 2 * step, {0}};
    EMIT(&outer.code, .opcode = OP_CALL, .index = toy_routine(plan, inner), .dst = cell(1, 0),
         .repeat = 2, .block = 1, .arguments = swapped, .argument_count = 2);

    Code *code = &plan->devices[0].compute;
    for (uint32_t i = 0; i < 4; i++)
        EMIT(code, .opcode = OP_LOAD, .index = i, .dst = cell(1 + i, 2));
    CallArgument arrays[] = {{cell(1, 2), 2 * step}, {cell(5, 2), 2 * step}};
    EMIT(code, .opcode = OP_CALL, .index = toy_routine(plan, outer), .dst = cell(9, 0), .repeat = 2,
         .block = 1, .arguments = arrays, .argument_count = 2);
    for (uint32_t i = 0; i < 4; i++)
        rescale_and_store(plan, cell(5 + i, 2), i);

    Sequence text = toy_text(4 * TOY_TILE_TOKENS, 7);
    const double *found = toy_run(plan, &text);
    for (size_t j = 0; j < (size_t)4 * TOY_SLOTS; j++)
        assert_close(found[j], text.values[j] * plan->tables[0].values[16 + j % 8], TOLERANCE);
}

/* Five texts in batches of two, whose slots repeat twice in the ring. */
TEST(batches_keep_each_text_and_its_length) {
    Plan *plan = toy_plan(1, 1);
    plan->packing.layout = (TokenLayout){2, 2, 1, 2, TOY_WIDTH};
    EMIT(load(plan), .opcode = OP_STORE, .src = cell(0, 2));
    toy_finish(plan);
    Sequence texts[5];
    Answer answers[COUNT_OF(texts)];
    for (uint32_t i = 0; i < COUNT_OF(texts); i++)
        texts[i] = toy_text(1 + i % 3 % 2, i);
    assert_ok(
        trial_run(scratch_arena(), plan, &(RunOptions){0}, texts, COUNT_OF(texts), answers, NULL));
    for (uint32_t i = 0; i < COUNT_OF(texts); i++) {
        assert_int_equal(answers[i].rows, texts[i].tokens);
        assert_all_close(answers[i].values, texts[i].values, (size_t)texts[i].tokens * TOY_WIDTH,
                         TOLERANCE);
    }
}

static Status try_text(const Plan *plan, Sequence text) {
    Answer answer;
    return trial_run(scratch_arena(), plan, &(RunOptions){0}, &text, 1, &answer, NULL);
}

TEST(what_cannot_run_is_refused) {
    Plan *plan = toy_plan(1, 1);
    EMIT(load(plan), .opcode = OP_STORE, .src = cell(0, 2));
    toy_finish(plan);
    double values[2 * TOY_WIDTH] = {[TOY_WIDTH + 5] = 1.5};
    Sequence text = {2, TOY_WIDTH, values, NULL};
    assert_fails_with(try_text(plan, text), "token 1, feature 5 is 1.5, outside the range [-1, 1]");
    values[0] = NAN;
    assert_fails_with(try_text(plan, text), "token 0, feature 0 is nan");
    text.width = 3;
    assert_fails_with(try_text(plan, text), "has 3 features a token, but the model takes 64");
    assert_fails_with(try_text(plan, toy_text(9, 1)), "has 9 tokens, but the plan takes 1 to 8");

    plan->devices[0].arena_words = UINT64_C(1) << 44;
    assert_fails_with(try_text(plan, toy_text(1, 1)), "needs 128.0 TiB of memory, but only");
    plan->shape_only = true;
    assert_fails_with(try_text(plan, toy_text(1, 1)), "shape-only");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sums_come_back_rounded),
        cmocka_unit_test(a_product_relinearises),
        cmocka_unit_test(rotations_go_to_the_left),
        cmocka_unit_test(hoisted_rotations_share_their_digits),
        cmocka_unit_test(conjugation_flips_the_imaginary_part),
        cmocka_unit_test(the_sparse_secret_takes_a_ciphertext_there_and_back),
        cmocka_unit_test(matmul_takes_plaintexts_of_any_period),
        cmocka_unit_test(calls_nest_with_strides_and_blocks),
        cmocka_unit_test(batches_keep_each_text_and_its_length),
        cmocka_unit_test(what_cannot_run_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

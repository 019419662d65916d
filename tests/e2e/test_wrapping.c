/* Products whose imaginary parts carry what a rotation brings from the next token. */
#include "base/integers.h"
#include "runtime/trial.h"
#include "tests/e2e/subject.h"

enum {
    WIDTH = 64
};

static bool has_wrapped_table(const Plan *plan) {
    for (uint32_t i = 0; i < plan->table_count; i++)
        if (plan->tables[i].kind == TABLE_WRAPPED_DIAGONALS)
            return true;
    return false;
}

static void check_matrix(uint32_t tokens, uint32_t inputs, uint32_t outputs,
                         CompileOptions options) {
    Subject subject;
    Compilation compilation;
    const char *statement = scratch_format("output dense(x, %u)", outputs);
    subject_create((Recipe){.source = source_of(tokens, inputs, 32, statement)}, &subject);
    subject_compile(&subject, options, &compilation);
    assert_true(has_wrapped_table(&compilation.poly.plan));
    check_encrypted(&subject, &compilation, SUBJECT_TEXTS, 2e-5);
    compilation_release(&compilation);
    subject_release(&subject);
}

TEST(matrices_of_one_token_and_of_many) {
    check_matrix(1, 32, 32, (CompileOptions){0});
    check_matrix(16, 25, 200, (CompileOptions){0});
    check_matrix(17, 200, 16, (CompileOptions){.hoisting = HOIST_OFF});
    for (Strategy strategy = 0; STRATEGY_NAMES[strategy]; strategy++)
        check_matrix(5, 70, 160, (CompileOptions){.batch = 4, .devices = 3, .strategy = strategy});
}

/* Rows of scores in one ciphertext, in a pair, and in pairs with one over. */
TEST(attention_over_any_number_of_ciphertexts) {
    static const uint32_t CASES[][3] = {{4, 8, 1}, {8, 8, 1}, {12, 8, 16}, {32, 2, 1}};
    for (size_t i = 0; i < COUNT_OF(CASES); i++)
        check_recipe(
            (Recipe){.source = source_of(CASES[i][0], 4, CASES[i][1], "output attend(x, 4, 2, 2)")},
            (CompileOptions){.batch = CASES[i][2]}, 1e-2);
}

static Sequence constant_text(double value) {
    double *values = arena_alloc(scratch_arena(), WIDTH, sizeof *values);
    assert_non_null(values);
    for (uint32_t i = 0; i < WIDTH; i++)
        values[i] = value;
    return (Sequence){1, WIDTH, values, NULL};
}

/* At 1, x^4096 magnifies the imaginary noise 4,096 times; at 1/2 it is 0. */
TEST(noise_does_not_wrap_into_the_next_text) {
    Subject subject;
    Compilation compilation;
    const char *source = scratch_format("input x: [1, %d] in [-1, 1]\nweight w: [%d, %d]\n"
                                        "repeat 12 { x = x * x }\noutput linear(x, w)\n",
                                        WIDTH, WIDTH, WIDTH);
    subject_create((Recipe){.source = source}, &subject);
    subject_compile(&subject, (CompileOptions){.batch = 4}, &compilation);
    assert_true(has_wrapped_table(&compilation.poly.plan));
    Sequence calm = constant_text(0.5);
    const Sequence texts[] = {calm, constant_text(1), calm, calm, calm};
    Answer answers[COUNT_OF(texts)];
    assert_ok(trial_run(scratch_arena(), &compilation.poly.plan, &(RunOptions){.threads = 1}, texts,
                        COUNT_OF(texts), answers, NULL));
    assert_all_close(answers[0].values, answers[4].values, WIDTH, 2e-6);
    assert_all_close(answers[2].values, answers[4].values, WIDTH, 2e-6);
    compilation_release(&compilation);
    subject_release(&subject);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(matrices_of_one_token_and_of_many),
        cmocka_unit_test(attention_over_any_number_of_ciphertexts),
        cmocka_unit_test(noise_does_not_wrap_into_the_next_text),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

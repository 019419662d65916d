/* Attention whose output is pooled, against float64: where one query is enough, and where not. */
#include "tests/e2e/subject.h"

static const double TOLERANCE = 1e-2;

static uint32_t count_ops(const HeProgram *he, HeKind kind) {
    uint32_t count = 0;
    for (const HeOp *op = he->ops; op < he->ops + he->op_count; op++)
        count += op->kind == kind;
    return count;
}

/* Returns how many attentions compute every row. */
static uint32_t check(const char *source, CompileOptions options) {
    Subject subject;
    Compilation compilation;
    subject_create((Recipe){.source = source}, &subject);
    subject_compile(&subject, options, &compilation);
    check_clear(&subject, &compilation, TOLERANCE);
    check_encrypted(&subject, &compilation, SUBJECT_TEXTS, TOLERANCE);
    uint32_t whole = count_ops(&compilation.he, HE_SCORES);
    compilation_release(&compilation);
    subject_release(&subject);
    return whole;
}

static uint32_t check_output(uint32_t tokens, uint32_t s_tok, const char *output) {
    return check(source_of(tokens, 6, s_tok, scratch_format("output %s", output)),
                 (CompileOptions){.batch = 4});
}

TEST(one_query_is_enough) {
    assert_int_equal(check_output(5, 8, "pool_first(x + attention(dense(x, 6), x, x, 3))"), 0);
    assert_int_equal(check_output(5, 2, "pool_last(attention(x, dense(x, 6), x, 3))"), 0);
    assert_int_equal(check_output(7, 64, "pool_last(attention(x, x, x, 1, causal = true))"), 0);
    assert_int_equal(check_output(1, 0, "pool_first(attention(x, x, x, 2))"), 0);
}

TEST(a_query_is_turned_before_it_is_pooled) {
    assert_int_equal(check_output(5, 16,
                                  "pool_last(attention(rotary(dense(x, 8), 2), "
                                  "rotary(dense(x, 4), 1), dense(x, 4), 2, causal = true))"),
                     0);
}

TEST(every_row_is_needed) {
    assert_int_equal(check_output(3, 8, "pool_mean(attention(x, x, x, 3))"), 1);
    assert_int_equal(check_output(3, 8, "pool_first(attention(x, x, x, 3, causal = true))"), 1);
    assert_int_equal(check_output(3, 8, "pool_first(attention(x, attention(x, x, x, 3), x, 3))"),
                     1);
}

TEST(keys_in_uneven_tiles_under_every_strategy) {
    const char *source = source_of(9, 6, 4, "output pool_first(x + attend(x, 6, 3, 2))");
    for (Strategy strategy = 0; STRATEGY_NAMES[strategy]; strategy++) {
        CompileOptions options = {.batch = 32, .devices = 2 + strategy % 3, .strategy = strategy};
        assert_int_equal(check(source, options), 0);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_query_is_enough),
        cmocka_unit_test(a_query_is_turned_before_it_is_pooled),
        cmocka_unit_test(every_row_is_needed),
        cmocka_unit_test(keys_in_uneven_tiles_under_every_strategy),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

/* Every placement and schedule decrypts to the float64 answer, and counts what its report says. */
#include <string.h>

#include "base/integers.h"
#include "tests/e2e/subject.h"

static const uint32_t DEVICE_COUNTS[] = {1, 2, 3, 4, 5, 8};

static void check_plan(const Subject *subject, CompileOptions options, double tolerance) {
    Compilation compilation;
    subject_compile(subject, options, &compilation);
    check_encrypted(subject, &compilation, 1, tolerance);
    compilation_release(&compilation);
}

static void check_every_plan(const char *source, double tolerance) {
    Subject subject;
    subject_create((Recipe){.source = source}, &subject);
    for (size_t i = 0; i < COUNT_OF(DEVICE_COUNTS); i++)
        for (int variant = 0; variant < (DEVICE_COUNTS[i] > 1 ? 4 : 1); variant++)
            check_plan(&subject,
                       (CompileOptions){.devices = DEVICE_COUNTS[i],
                                        .strategy = variant & 1 ? STRATEGY_AEGIS : STRATEGY_AUTO,
                                        .no_reorder = variant & 2},
                       tolerance);
    subject_release(&subject);
}

/* For models that bootstrap: each device count once, with the variants in turn. */
static void check_some_plans(const char *source, int variant, double tolerance) {
    Subject subject;
    subject_create((Recipe){.source = source}, &subject);
    for (size_t i = 1; i < COUNT_OF(DEVICE_COUNTS); i++, variant++)
        check_plan(&subject,
                   (CompileOptions){.devices = DEVICE_COUNTS[i],
                                    .strategy = variant & 1 ? STRATEGY_AEGIS : STRATEGY_AUTO,
                                    .no_reorder = variant & 2},
                   tolerance);
    subject_release(&subject);
}

TEST(linear_layers_over_uneven_groups) {
    check_every_plan(source_of(5, 19, 4, "output x + dense(dense(x, 27), 19)"), 2e-5);
}

TEST(pooling_over_uneven_tiles) {
    check_every_plan(source_of(150, 9, 8, "y = dense(x, 10)\noutput pool_mean(y) + pool_first(y)"),
                     2e-5);
}

TEST(an_input_that_is_the_output) {
    check_every_plan(source_of(9, 130, 64, "output x"), 2e-5);
}

TEST(a_feed_forward_layer) {
    check_every_plan(source_of(3, 6, 4, "output x + ffn(x, 10)"), 2e-3);
}

TEST(layer_norm_over_split_rows) {
    check_some_plans(source_of(70, 20, 8, "output norm(x + dense(x, 20))"), 1, 1e-2);
}

TEST(attention_with_whole_heads) {
    check_some_plans(source_of(2, 6, 2, "output attend(x, 6, 3, 1)"), 0, 1e-2);
}

TEST(attention_with_split_heads) {
    check_some_plans(source_of(3, 6, 2, "output attend(x, 10, 2, 1)"), 1, 1e-2);
}

TEST(attention_across_tiles) {
    check_some_plans(source_of(5, 4, 256, "output attention(dense(x, 4), x, x, 2)"), 3, 1e-2);
}

TEST(an_encoder_layer) {
    Subject subject;
    subject_create((Recipe){.source = source_of(4, 12, 4, encoder_layers(1, 3, 1))}, &subject);
    check_plan(&subject, (CompileOptions){.devices = 2, .strategy = STRATEGY_AEGIS}, 1e-2);
    check_plan(&subject, (CompileOptions){.devices = 3}, 1e-2);
    subject_release(&subject);
}

/* Five groups leave one over on 2 and 4 devices, and four groups on 3. */
TEST(products_split_by_limb) {
    Subject subject;
    subject_create((Recipe){.source = source_of(9, 200, 64, "output dense(dense(x, 320), 255)")},
                   &subject);
    for (uint32_t devices = 2; devices <= 4; devices++) {
        Compilation compilation;
        subject_compile(&subject,
                        (CompileOptions){.devices = devices,
                                         .strategy = STRATEGY_AEGIS,
                                         .no_reorder = devices == 3,
                                         .target = fast_link_target()},
                        &compilation);
        assert_true(count_collectives(&compilation.poly, COLLECTIVE_LIMB_GATHER) > 0);
        check_encrypted(&subject, &compilation, 1, 5e-5);
        compilation_release(&compilation);
    }
    subject_release(&subject);
}

/* Neither all inputs' baby steps nor all outputs' sums fit the room that a matrix has, at the level
 * that the activations after it need. */
TEST(a_large_matrix_goes_in_batches_of_outputs) {
    enum {
        INPUTS = 16,
        OUTPUTS = 45
    };
    Subject subject;
    const char *body = scratch_format("output tanh(tanh(dense(x, %d)))", OUTPUTS * 64);
    subject_create((Recipe){.source = source_of(2, INPUTS * 64, 64, body)}, &subject);
    Compilation compilation;
    subject_compile(&subject, (CompileOptions){0}, &compilation);
    const Plan *plan = &compilation.poly.plan;
    const Code *code = &plan->devices->compute;
    uint32_t runs = 0;
    for (const Instruction *op = code->instructions; op < code->instructions + code->count; op++)
        runs +=
            op->opcode == OP_CALL && strcmp(plan->routines[op->index].name, "settled steps") == 0;
    assert_true(runs > INPUTS);
    check_encrypted(&subject, &compilation, 1, 1.1e-3); /* each series is good to 5e-4 */
    compilation_release(&compilation);
    subject_release(&subject);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(linear_layers_over_uneven_groups),
        cmocka_unit_test(pooling_over_uneven_tiles),
        cmocka_unit_test(an_input_that_is_the_output),
        cmocka_unit_test(a_feed_forward_layer),
        cmocka_unit_test(layer_norm_over_split_rows),
        cmocka_unit_test(attention_with_whole_heads),
        cmocka_unit_test(attention_with_split_heads),
        cmocka_unit_test(attention_across_tiles),
        cmocka_unit_test(an_encoder_layer),
        cmocka_unit_test(products_split_by_limb),
        cmocka_unit_test(a_large_matrix_goes_in_batches_of_outputs),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

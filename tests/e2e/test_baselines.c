/* The paper's parameters, and its baselines that keep ciphertexts whole, decrypt to the float64
 * answer and count what their reports say. */
#include <string.h>

#include "base/integers.h"
#include "tests/e2e/subject.h"

static const Strategy BASELINES[] = {STRATEGY_HYDRA, STRATEGY_MEGATRON};

static void check_plan(const Subject *subject, CompileOptions options, double tolerance) {
    Compilation compilation;
    subject_compile(subject, options, &compilation);
    assert_true(compilation.statistics.total.sent_bytes > 0);
    check_encrypted(subject, &compilation, 1, tolerance);
    compilation_release(&compilation);
}

static void check_baselines(const char *source, double tolerance) {
    Subject subject;
    subject_create((Recipe){.source = source}, &subject);
    for (size_t i = 0; i < COUNT_OF(BASELINES); i++)
        for (uint32_t devices = 2; devices <= 4; devices++)
            check_plan(&subject,
                       (CompileOptions){.devices = devices,
                                        .strategy = BASELINES[i],
                                        .no_reorder = devices == 3},
                       tolerance);
    subject_release(&subject);
}

TEST(matrices_over_uneven_groups_and_tiles) {
    check_baselines(source_of(150, 19, 8, "output x + dense(dense(x, 27), 19)"), 2e-5);
}

TEST(an_encoder_layer_with_split_heads) {
    check_baselines(source_of(4, 12, 4, encoder_layers(1, 2, 1)), 1e-2);
}

/* Three heads of four parts, of which runs of groups would split one. */
TEST(aegis_gives_each_device_a_slice_of_every_head) {
    Subject subject;
    subject_create((Recipe){.source = source_of(2, 6, 2, "output attend(x, 24, 3, 1)")}, &subject);
    Compilation compilation;
    subject_compile(&subject, (CompileOptions){.devices = 2, .strategy = STRATEGY_AEGIS},
                    &compilation);
    HeValue scores = 1;
    while (compilation.he.ops[scores].kind != HE_SCORES)
        scores++;
    for (uint32_t group = 0; group < 12; group++)
        assert_int_equal(compilation.placement.owners[compilation.he.ops[scores].a][group],
                         group % 4 / 2);
    check_encrypted(&subject, &compilation, 1, 1e-2);
    compilation_release(&compilation);
    check_plan(&subject, (CompileOptions){.devices = 3, .strategy = STRATEGY_MEGATRON}, 1e-2);
    subject_release(&subject);
}

/* Odd, even and unsymmetric series, whose trees differ in shape. */
TEST(the_branches_of_a_polynomial_add_up) {
    static const char *const SOURCES[] = {"input x: [16, 4] in [-9, 9]; output tanh(x)",
                                          "input x: [16, 4] in [-20, 20]; output gelu(x)",
                                          "input x: [16, 4] in [-2, 40]; output gelu(x)"};
    static const uint32_t DEVICES[] = {2, 3, 7};
    for (size_t i = 0; i < COUNT_OF(SOURCES); i++) {
        Subject subject;
        subject_create((Recipe){.source = SOURCES[i]}, &subject);
        for (size_t j = 0; j < COUNT_OF(DEVICES); j++)
            check_plan(&subject,
                       (CompileOptions){.devices = DEVICES[j], .strategy = STRATEGY_HYDRA}, 2e-3);
        subject_release(&subject);
    }
}

/* The preset's own chain of primes, on a small ring: a bootstrap, and most work levels after it. */
TEST(the_papers_parameters_bootstrap) {
    Subject subject;
    const char *body = "x = bootstrap(x); repeat 3 { x = tanh(x + x + x) }; output x";
    subject_create((Recipe){.source = source_of(16, 64, 32, body)}, &subject);
    Compilation compilation;
    subject_compile(&subject, (CompileOptions){.params = resized_ring("paper", 10)}, &compilation);
    const HeOp *bootstrap = &compilation.he.ops[2];
    assert_int_equal(bootstrap->kind, HE_BOOTSTRAP);
    assert_true(bootstrap->level >= floor_level(&compilation.params) + 15);
    check_encrypted(&subject, &compilation, 1, 1e-2);
    compilation_release(&compilation);
    subject_release(&subject);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(matrices_over_uneven_groups_and_tiles),
        cmocka_unit_test(an_encoder_layer_with_split_heads),
        cmocka_unit_test(aegis_gives_each_device_a_slice_of_every_head),
        cmocka_unit_test(the_branches_of_a_polynomial_add_up),
        cmocka_unit_test(the_papers_parameters_bootstrap),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

/* Inputs that are in range themselves, but drive a value inside the model out of its own. */
#include <math.h>

#include "base/integers.h"
#include "runtime/trial.h"
#include "tests/e2e/subject.h"

enum {
    TOKENS = 3,
    WIDTH = 2,
    BATCH = 4
};

/* Every feature of a text is as in `calm`, but for the first of its last token. */
typedef struct {
    const char *output; /* of x, in [-1000, 1000], with ranges that it need not keep */
    double calm[WIDTH];
    double edge, mild, wild; /* just in range; out of it; far out */
} Site;

static Sequence text_with(const Site *site, double value) {
    double *values = arena_alloc(scratch_arena(), TOKENS * WIDTH, sizeof *values);
    assert_non_null(values);
    for (uint32_t i = 0; i < TOKENS * WIDTH; i++)
        values[i] = site->calm[i % WIDTH];
    values[(TOKENS - 1) * WIDTH] = value;
    return (Sequence){TOKENS, WIDTH, values, NULL};
}

static void assert_right(const Subject *subject, const Sequence *text, const Answer *answer) {
    Matrix exact;
    assert_ok(graph_evaluate(&subject->model.graph, text, NULL, scratch_arena(), &exact));
    assert_false(answer->overflowed);
    assert_all_close(answer->values, exact.values, (size_t)exact.rows * exact.width, 0.02);
}

static void assert_withheld(const Answer *answer) {
    assert_true(answer->overflowed);
    for (uint32_t i = 0; i < answer->rows * answer->width; i++)
        assert_true(isnan(answer->values[i]));
}

/* A mild overflow must be pinned on its own text. A wild one may spoil the others too. */
static void check_site(Site site, CompileOptions options) {
    Subject subject;
    Compilation compilation;
    const char *source =
        scratch_format("input x: [%d, %d] in [-1000, 1000]; layout { s_tok = 64 }\n"
                       "weight w: [%d]; output %s\n",
                       TOKENS, WIDTH, WIDTH, site.output);
    subject_create((Recipe){source, .uncalibrated = true}, &subject);
    options.batch = BATCH;
    subject_compile(&subject, options, &compilation);
    Sequence calm = text_with(&site, site.calm[0]), edge = text_with(&site, site.edge);
    const Sequence texts[] = {calm, edge, text_with(&site, site.mild),
                              calm, calm, text_with(&site, site.wild)};
    Answer answers[COUNT_OF(texts)];
    assert_ok(trial_run(scratch_arena(), &compilation.poly.plan,
                        &(RunOptions){.threads = 1, .poison = true}, texts, COUNT_OF(texts),
                        answers, NULL));
    for (uint32_t i = 0; i < COUNT_OF(texts); i++) {
        if (i == 2 || i == 5 || (i == 4 && answers[i].overflowed))
            assert_withheld(&answers[i]);
        else
            assert_right(&subject, &texts[i], &answers[i]);
    }
    compilation_release(&compilation);
    subject_release(&subject);
}

/* A range declared for x itself would be the input's. */
TEST(activations) {
    check_site((Site){"gelu(x + x in [-8, 8])", {1, -1}, 4, 4.1, 900}, (CompileOptions){0});
    check_site((Site){"silu(x + x in [-8, 8])", {1, -1}, -4, -4.1, -20},
               (CompileOptions){.devices = 2});
    check_site((Site){"tanh(x + x in [-4, 4])", {1, -1}, 2, 2.05, 10},
               (CompileOptions){.devices = 4});
    check_site((Site){"relu(x + x in [-4, 4])", {1, -1}, -2, -2.00002, 3}, (CompileOptions){0});
}

TEST(variances_above_and_below) {
    check_site((Site){"layer_norm(x, w, variance = [0.25, 16.001])", {2, 0}, 8, 8.1, 500},
               (CompileOptions){0});
    check_site((Site){"rms_norm(x, w, variance = [0.5, 50])", {2, 0}, 1, 0.8, 0},
               (CompileOptions){.devices = 3});
}

/* Too high; too low for the exponential; and a whole row too low for the reciprocal. */
TEST(scores_and_their_sums) {
    check_site((Site){"softmax(x, scores = [-3, 3])", {0, 1}, 3, 3.2, 300}, (CompileOptions){0});
    check_site((Site){"softmax(x, scores = [-3, 3])", {0, 0}, -3, -17.3, -300},
               (CompileOptions){.devices = 2});
    check_site((Site){"softmax(x, scores = [-3, 3])", {0, -5}, -2.4, -5, -9}, (CompileOptions){0});
}

TEST(attention) {
    check_site((Site){"attention(x, x, x + x in [-8, 8], 2, scores = [-4, 4])", {1, 1}, 2, 2.1, 30},
               (CompileOptions){.devices = 2});
    check_site((Site){"attention(x, x, x + x in [-8, 8], 2, scores = [-4, 4], causal = true)",
                      {1, 1},
                      2,
                      2.1,
                      30},
               (CompileOptions){.devices = 3, .strategy = STRATEGY_AEGIS});
}

TEST(under_every_strategy) {
    for (Strategy strategy = 0; STRATEGY_NAMES[strategy]; strategy++)
        check_site((Site){"gelu(x + x in [-8, 8])", {1, -1}, 4, 4.1, 900},
                   (CompileOptions){.devices = 4, .strategy = strategy});
}

TEST(a_bootstrap_that_no_approximation_follows) {
    check_site((Site){"bootstrap(x + x in [-1, 1])", {0.25, 0}, 0.5, 10, 900}, (CompileOptions){0});
}

/* The last tanh would turn whatever it gets into a plausible answer. */
TEST(two_bootstraps_before_the_output) {
    check_site((Site){"pool_mean(tanh(bootstrap(tanh(bootstrap(gelu(x + x in [-8, 8]))))))",
                      {1, -1},
                      4,
                      4.1,
                      900},
               (CompileOptions){.devices = 2});
}

TEST(parameters_with_one_level_below_the_work_levels) {
    const char *params = scratch_text(
        "low.yaml", "version: 1\nlog_n: 10\nsparse_weight: 32\nwraps: 16\ncosine_degree: 30\n"
                    "double_angles: 3\nheadroom_bits: 10\nbase: 40\nto_coefficients: 1 x 32\n"
                    "work: 10 x 36\nreduction: 8 x 50\nto_slots: 2 x 46\nspecial: 8 x 50\n");
    check_site((Site){"gelu(x + x in [-8, 8])", {1, -1}, 4, 4.1, 900},
               (CompileOptions){.params = params});
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(activations),
        cmocka_unit_test(variances_above_and_below),
        cmocka_unit_test(scores_and_their_sums),
        cmocka_unit_test(attention),
        cmocka_unit_test(under_every_strategy),
        cmocka_unit_test(a_bootstrap_that_no_approximation_follows),
        cmocka_unit_test(two_bootstraps_before_the_output),
        cmocka_unit_test(parameters_with_one_level_below_the_work_levels),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

#include "runtime/measure.h"
#include "runtime/measure_bench.h"
#include "runtime/measure_fit.h"
#include "runtime/measure_pair.h"
#include "runtime/measure_samples.h"
#include "tests/support/check.h"
#include "tests/support/scratch.h"

/* Timings made from known prices give those prices back only if the samples tell every kind of
 * work from every other. */
static void assert_prices_return(uint32_t log_n) {
    Samples samples;
    assert_ok(samples_create(scratch_arena(), log_n, &samples));
    assert_ok(ring_verify(&samples.plan.ring));
    double prices[WORK_COUNT], fitted[WORK_COUNT];
    for (WorkKind kind = 0; kind < WORK_COUNT; kind++)
        prices[kind] = (1 + kind % 3) * 1e-9;
    prices[WORK_INSTRUCTION] = 1e-5;
    prices[WORK_ENCODED_ROW] = 1e-7;
    Timing *timings = arena_alloc(scratch_arena(), samples.code.count, sizeof *timings);
    for (uint32_t i = 0; i < samples.code.count; i++) {
        timings[i].work = cost_count(&samples.plan, &samples.code.instructions[i]);
        timings[i].seconds = work_seconds(&timings[i].work, prices);
    }
    assert_close(fit_prices(timings, samples.code.count, fitted), 0, 1e-4);
    for (WorkKind kind = 0; kind < WORK_COUNT; kind++)
        assert_close(fitted[kind], prices[kind], 0.01 * prices[kind]);
}

TEST(the_samples_determine_every_price) {
    assert_prices_return(TARGET_SMALL_LOG_N);
    assert_prices_return(TARGET_LARGE_LOG_N);
}

/* Exactly, a word would cost -1. At 0, the best p for (p / 2 - 1)^2 + (p - 1)^2 is 1.2. */
TEST(no_price_is_negative) {
    const Timing timings[] = {{{{[WORK_INSTRUCTION] = 1}}, 2},
                              {{{[WORK_INSTRUCTION] = 1, [WORK_READ_WORD] = 1}}, 1}};
    double prices[WORK_COUNT];
    assert_close(fit_prices(timings, 2, prices), 0.316228, 1e-6);
    assert_all_close(prices, ((double[WORK_COUNT]){[WORK_INSTRUCTION] = 1.2}), WORK_COUNT, 1e-12);
}

TEST(every_sample_runs) {
    Samples samples;
    Bench bench;
    assert_ok(samples_create(scratch_arena(), TARGET_SMALL_LOG_N, &samples));
    assert_ok(bench_create(scratch_arena(), &samples.plan, &cpu_bench_backend, 2, &bench));
    for (uint32_t i = 0; i < samples.code.count; i++) {
        double seconds = -1;
        assert_ok(bench_time(&bench, &samples.code.instructions[i], &seconds));
        assert_true(seconds >= 0);
    }
    assert_true(bench_copy_rate(&bench) > 0);
    bench_destroy(&bench);
}

TEST(a_pair_runs_the_samples_split_and_counts_their_exchanges) {
    Samples samples;
    Bench benches[PAIR];
    assert_ok(samples_create(scratch_arena(), TARGET_SMALL_LOG_N, &samples));
    for (uint32_t i = 0; i < PAIR; i++)
        assert_ok(bench_create(scratch_arena(), &samples.plan, &cpu_bench_backend, 1, &benches[i]));
    Instruction *rescale = samples.code.instructions;
    while (rescale->opcode != OP_DIVIDE || rescale->basis != rescale->index + 1)
        rescale++;
    PairTimes times;
    const double prices[WORK_COUNT] = {[WORK_BUTTERFLY] = 1e-9};
    assert_ok(measure_pair(scratch_arena(), benches, &(Code){rescale, 1}, prices, 0, &times));
    assert_close(times.exchanges, 1, 0);
    assert_close(times.bytes, 2 * 4096 * 8, 0); /* the dropped limb of both polys */
    assert_true(times.lending_gain >= 0 && times.lending_gain <= 1);
    for (uint32_t i = 0; i < PAIR; i++)
        bench_destroy(&benches[i]);
}

/* Ten exchanges of 3 s each, and 4 bytes a second. */
TEST(a_link_is_fitted_no_faster_than_a_copy) {
    const PairTimes small = {.exchanges = 10, .bytes = 8, .extra_seconds = 32};
    const PairTimes large = {.exchanges = 10, .bytes = 128, .extra_seconds = 62};
    assert_close(fit_link(&small, &large, 100).bytes_per_second, 4, 1e-12);
    assert_close(fit_link(&small, &large, 100).latency, 3, 1e-12);
    assert_close(fit_link(&small, &large, 0.125).bytes_per_second, 0.125, 1e-12);
    assert_close(fit_link(&small, &large, 0.125).latency, 0, 0);
}

TEST(a_bad_path_is_refused_before_the_work) {
    const char *path = scratch_format("%s/target.yaml", scratch_text("file", ""));
    assert_fails_with(measure_target(path, 1, NULL), "target.yaml");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_samples_determine_every_price),
        cmocka_unit_test(no_price_is_negative),
        cmocka_unit_test(every_sample_runs),
        cmocka_unit_test(a_pair_runs_the_samples_split_and_counts_their_exchanges),
        cmocka_unit_test(a_link_is_fitted_no_faster_than_a_copy),
        cmocka_unit_test(a_bad_path_is_refused_before_the_work),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

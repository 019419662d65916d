#include <math.h>
#include <string.h>

#include "plans/params.h"
#include "plans/presets.h"
#include "plans/primes.h"
#include "plans/security.h"
#include "tests/support/check.h"
#include "tests/support/scratch.h"

static const char small_set[] = "version: 1\nlog_n: 10\nbase: 24\nto_coefficients: 2 x 21\n"
                                "work: 4 x 22\nreduction: 3 x 26\nto_slots: 1 x 25\n"
                                "special: 2 x 50\nsparse_weight: 32\nwraps: 4\ncosine_degree: 2\n"
                                "double_angles: 1\nheadroom_bits: 5\n";

static Status load_with(const char *old, const char *new, Params *params) {
    const char *at = strstr(small_set, old);
    assert_non_null(at);
    const char *text =
        scratch_format("%.*s%s%s", (int)(at - small_set), small_set, new, at + strlen(old));
    return params_load(scratch_arena(), scratch_text("set.yaml", text), params);
}

static bool prime_by_division(uint64_t n) {
    for (uint64_t divisor = 2; divisor * divisor <= n; divisor++)
        if (n % divisor == 0)
            return false;
    return n > 1;
}

static uint64_t next_by_division(uint64_t from, int64_t step) {
    do
        from += step;
    while (!prime_by_division(from));
    return from;
}

TEST(primality_matches_trial_division) {
    for (uint64_t n = 1; n < 40000000; n += 2048)
        assert_int_equal(prime_suits_ring(n, 10), prime_by_division(n));
}

TEST(primes_are_the_nearest) {
    Params params;
    assert_ok(load_with("", "", &params));
    const uint64_t *primes = params.ring.primes;
    assert_string_equal(params.ring.name, "set.yaml");
    assert_int_equal(params.ring.prime_count, 13);
    uint64_t above = next_by_division((1 << 24) + 1 - 2048, 2048);
    uint64_t below = next_by_division((1 << 24) + 1, -2048);
    assert_int_equal(primes[0], above - (1 << 24) < (1 << 24) - below ? above : below);
    above = (1 << 22) + 1 - 2048;
    below = (1 << 22) + 1;
    for (int i = 3; i < 7; i++) {
        if (primes[i] > 1 << 22)
            assert_int_equal(primes[i], above = next_by_division(above, 2048));
        else
            assert_int_equal(primes[i], below = next_by_division(below, -2048));
        assert_true(i == 3 || (primes[i] > 1 << 22) != (primes[i - 1] > 1 << 22));
    }
    assert_int_equal(primes[11], next_by_division((UINT64_C(1) << 50) + 1, -2048));
}

TEST(levels_may_hold_several_primes) {
    Params params;
    assert_ok(load_with("work: 4 x 22", "work:\n - 2 x [22, 23]\n - 30\n - [31, 32, 33]", &params));
    const uint8_t ends[] = {1, 2, 3, 5, 7, 8, 11, 12, 13, 14, 15, 0};
    assert_memory_equal(params.level_end, ends, sizeof ends);
    assert_int_equal(params.work_levels, 4);
    assert_int_equal(params.special_count, 2);
    assert_close(log2((double)params.ring.primes[6]), 23, 0.02);
    assert_ok(load_with("base: 24", "base: [30, 30]", &params));
    assert_int_equal(params.level_end[0], 2);
}

TEST(bad_files_are_refused) {
    static const char *const cases[][3] = {
        {"version: 1", "version: 2\nnovelty: 1", "upgrade AEGIS"},
        {"version: 1\n", "", "version"},
        {"wraps", "warps", "did you mean 'wraps'"},
        {"log_n: 10", "log_n: 18", "set.yaml:2"},
        {"log_n: 10", "log_n: 17", "too few primes"},
        {"base: 24", "base: 2 x 24", "is one level"},
        {"base: 24", "base: 60", "such as [30, 30]"},
        {"base: 24", "base: []", "expected sizes"},
        {"4 x 22", "4 x", "set.yaml:5: expected sizes"},
        {"4 x 22", "0 x 22", "expected sizes"},
        {"4 x 22", "4 x [22, 22", "expected sizes"},
        {"4 x 22", "22.5", "expected sizes"},
        {"4 x 22", "{a: 1}", "expected sizes"},
        {"4 x 22", "[]", "at least one level"},
        {"4 x 22", "999999999 x 40", "more than 128 primes"},
        {"1 x 25", "10 x 25", "at most 9"},
        {"3 x 26", "4 x 26", "takes 3"},
        {"cosine_degree: 2", "cosine_degree: 3", "must be even"},
        {"headroom_bits: 5", "headroom_bits: 24", "leaves no bits"},
    };
    Params params;
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        assert_fails_with(load_with(cases[i][0], cases[i][1], &params), cases[i][2]);
    assert_fails_with(params_load(scratch_arena(), "defualt", &params), "did you mean 'default'");
    assert_fails_with(params_load(scratch_arena(), "absent.yaml", &params), "absent.yaml");
}

TEST(presets) {
    Params params;
    for (const Preset *preset = params_presets; preset->name; preset++) {
        assert_ok(params_load(scratch_arena(), preset->name, &params));
        assert_ok(ring_verify(&params.ring));
        assert_string_equal(params.ring.name, preset->name);
        assert_int_equal(security_assess(&params.ring).secure, strcmp(preset->name, "toy") != 0);
    }
    assert_ok(params_load(scratch_arena(), "paper", &params));
    assert_int_equal(params_level_count(&params), 35);
    assert_int_equal(params.ring.prime_count, 35 + 4);
    assert_int_equal(params.work_levels, 20);
    assert_close(security_assess(&params.ring).log_pq, 1661, 0.01);
}

/* A ring of `bits` in all, give or take `nudge`. Only the sizes of its moduli matter here. */
static Ring ring_of(uint32_t log_n, uint32_t bits, int nudge) {
    Ring ring = {.log_n = log_n, .sparse_weight = 32};
    for (; bits > 49; bits -= 30)
        ring.primes[ring.prime_count++] = 1 << 30;
    ring.primes[ring.prime_count++] = (UINT64_C(1) << bits) + nudge * (INT64_C(1) << (bits - 10));
    return ring;
}

TEST(security_boundaries) {
    const uint32_t bounds[] = {106, 214, 430, 868, 1747, 3523};
    for (uint32_t i = 0; i < 6; i++) {
        Ring under = ring_of(12 + i, bounds[i], -1), over = ring_of(12 + i, bounds[i], 1);
        assert_true(security_assess(&under).secure);
        assert_false(security_assess(&over).secure);
        assert_contains(security_assess(&under).description, "128-bit security");
        assert_contains(security_assess(&over).description, "INSECURE");
    }
    Ring tiny = ring_of(11, 20, 0);
    assert_false(security_assess(&tiny).secure);
}

static Security with_sparse_key(uint32_t log_n, uint32_t weight, uint32_t special_count) {
    Ring ring = ring_of(log_n, 420, 0);
    Basis base = basis_prefix(1);
    Gadget gadget = {1, special_count, 1, {1}};
    KeySpec key = {.kind = KEY_TO_SPARSE};
    ring.sparse_weight = weight;
    ring.bases = &base;
    ring.gadgets = &gadget;
    ring.keys = &key;
    ring.key_count = 1;
    return security_assess(&ring);
}

TEST(the_key_under_the_sparse_secret_counts) {
    assert_true(with_sparse_key(16, 32, 10).secure);
    assert_false(with_sparse_key(16, 32, 11).secure);
    assert_contains(with_sparse_key(16, 32, 11).description, "log PQ = 360.0 > 349");
    assert_false(with_sparse_key(16, 191, 11).secure);
    assert_true(with_sparse_key(16, 192, 11).secure);
    assert_false(with_sparse_key(16, 31, 1).secure);
    assert_true(with_sparse_key(14, 32, 1).secure);
    assert_false(with_sparse_key(14, 32, 2).secure);
}

/* Computed apart from this code, by the security guidelines' method; Lattigo publishes the third.
 */
TEST(bootstrap_failure) {
    const double cases[][3] = {{32, 12, -34.1},  {32, 14, -62.1},  {32, 16, -138.7},
                               {192, 25, -15.6}, {192, 28, -23.2}, {192, 32, -34.8}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        assert_close(security_bootstrap_failure_log2(cases[i][0], cases[i][1], 65536), cases[i][2],
                     0.06);
    assert_true(security_bootstrap_failure_log2(32, 17, 65536) == -INFINITY);
    assert_close(security_bootstrap_failure_log2(32, 1, 65536), 0, 1e-9);
    assert_close(security_bootstrap_failure_log2(43690, 512, 65536), -39, 0.5);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(primality_matches_trial_division),
        cmocka_unit_test(primes_are_the_nearest),
        cmocka_unit_test(levels_may_hold_several_primes),
        cmocka_unit_test(bad_files_are_refused),
        cmocka_unit_test(presets),
        cmocka_unit_test(security_boundaries),
        cmocka_unit_test(the_key_under_the_sparse_secret_counts),
        cmocka_unit_test(bootstrap_failure),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

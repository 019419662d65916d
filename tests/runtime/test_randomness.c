/* The samplers draw from the system, so each bound is 7 standard deviations or more. */
#include <math.h>
#include <sodium.h>
#include <string.h>

#include "base/integers.h"
#include "kernels/modular.h"
#include "runtime/client/keygen.h"
#include "runtime/client/lengths.h"
#include "runtime/client/rlwe.h"
#include "runtime/client/sampler.h"
#include "tests/runtime/toy_plan.h"
#include "tests/support/check.h"
#include "tests/support/scratch.h"

enum {
    SAMPLES = (1 << 21) + 5,
    DEGREE = 2 * TOY_SLOTS
};

static int8_t samples[SAMPLES];

static void assert_frequency(double count, double trials, double probability) {
    assert_close(count, trials * probability, 7 * sqrt(trials * probability) + 3);
}

static double occurrences(int value, size_t begin, size_t end) {
    double count = 0;
    for (size_t i = begin; i < end; i++)
        count += samples[i] == value;
    return count;
}

TEST(the_secret_is_uniform_ternary) {
    sample_ternary(samples, SAMPLES);
    double total = 0;
    for (int value = -1; value <= 1; value++) {
        assert_frequency(occurrences(value, 0, SAMPLES), SAMPLES, 1.0 / 3);
        total += occurrences(value, 0, SAMPLES);
    }
    assert_close(total, SAMPLES, 0);
}

TEST(the_sparse_secret_has_its_weight_anywhere) {
    double by_quarter[4][2] = {0};
    for (int round = 0; round < 1000; round++) {
        sample_sparse(samples, 2048, 32);
        assert_close(occurrences(1, 0, 2048) + occurrences(-1, 0, 2048), 32, 0);
        assert_close(occurrences(0, 0, 2048), 2048 - 32, 0);
        for (size_t i = 0; i < 8; i++)
            by_quarter[i / 2][i % 2] += occurrences(i % 2 ? 1 : -1, i / 2 * 512, (i / 2 + 1) * 512);
    }
    for (size_t i = 0; i < 8; i++)
        assert_frequency(by_quarter[i / 2][i % 2], 32000, 1.0 / 8);
    sample_sparse(samples, 2048, 2048);
    assert_close(occurrences(0, 0, 2048), 0, 0);
}

TEST(the_error_is_gaussian) {
    sample_error(samples, SAMPLES);
    for (int value = -SAMPLER_MAX_ERROR; value <= SAMPLER_MAX_ERROR; value++)
        assert_frequency(occurrences(value, 0, SAMPLES), SAMPLES,
                         exp(-value * value / (2 * 3.19 * 3.19)) / (3.19 * sqrt(2 * M_PI)));
    /* A stream that repeated would show at some power of two. */
    for (size_t lag = 1; lag <= SAMPLES / 2; lag *= 2) {
        double sum = 0;
        for (size_t i = 0; i < SAMPLES / 2; i++)
            sum += samples[i] * samples[i + lag];
        assert_close(sum / (SAMPLES / 2.0) / (3.19 * 3.19), 0, 7 / sqrt(SAMPLES / 2.0));
    }
}

/* The formula in docs/running.md, with a modulus for which some draws are rejected. */
TEST(a_seed_expands_as_documented) {
    const uint64_t q = UINT64_C(1125831191559939); /* 2^64 mod q is close to q */
    Ring ring = {.log_n = 17, .prime_count = 3, .primes = {0, 0, q}};
    static uint64_t stream[(1 << 17) + 512];
    static uint64_t words[1 << 17];
    Seed seed = {{1, 2, 3}};
    const uint8_t nonce[8] = {2, 0, 0, 0, 5, 0, 0, 0};
    crypto_stream_chacha20((uint8_t *)stream, sizeof stream, nonce, seed.bytes);
    seed_expand(&seed, &ring, 2, 5, words);
    uint64_t surplus = (uint64_t)(((unsigned __int128)1 << 64) % q);
    size_t drawn = 0;
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        while (stream[drawn] * q < surplus)
            drawn++;
        assert_int_equal(words[i], (uint64_t)((unsigned __int128)stream[drawn++] * q >> 64));
    }
    assert_true(drawn > COUNT_OF(words));
}

typedef struct {
    Host host;
    Secret secret;
} Owner;

static Owner make_owner(const Plan *plan) {
    Owner owner;
    assert_ok(host_create(&plan->ring, 2, &owner.host));
    assert_ok(secret_generate(&plan->ring, plan->client_id, &owner.secret));
    return owner;
}

static void destroy_owner(Owner *owner) {
    secret_destroy(&owner->secret);
    host_destroy(&owner->host);
}

static void assert_is_error(const double *values) {
    double squares = 0;
    for (size_t k = 0; k < DEGREE; k++) {
        assert_close(values[k], 0, SAMPLER_MAX_ERROR);
        squares += values[k] * values[k];
    }
    assert_close(sqrt(squares / DEGREE), 3.19, 0.55);
}

TEST(each_encryption_has_its_own_mask_and_error) {
    Owner owner = make_owner(toy_plan(1, 1));
    _Alignas(64) static uint64_t words[2][4 * 2 * DEGREE];
    static double errors[2][DEGREE];
    for (int i = 0; i < 2; i++) {
        Pairs pairs = {.basis = basis_prefix(4), .digit_count = 1, .words = words[i]};
        assert_ok(rlwe_encrypt(&owner.host, owner.secret.coefficients, NULL, &pairs));
        assert_ok(rlwe_decrypt(&owner.host, owner.secret.coefficients, &pairs, DEGREE, errors[i]));
        assert_is_error(errors[i]);
    }
    assert_memory_not_equal(errors[0], errors[1], sizeof errors[0]);
    assert_memory_not_equal(words[0] + DEGREE, words[1] + DEGREE, DEGREE * sizeof(uint64_t));
    destroy_owner(&owner);
}

static void assert_all_differ(const void *const *items, size_t count, size_t bytes) {
    for (size_t i = 0; i < count; i++)
        for (size_t j = 0; j < i; j++)
            assert_true(memcmp(items[i], items[j], bytes) != 0);
}

/* Modulo a special prime a key carries no payload, so it decrypts to its error. */
static void read_error(const Owner *owner, const Pairs *key, uint8_t prime, uint32_t digit,
                       double *error) {
    Pairs limb = {.basis = {1, {prime}},
                  .digit_count = 1,
                  .words = pairs_limb(owner->host.ring, key, prime, digit)};
    assert_ok(rlwe_decrypt(&owner->host, owner->secret.coefficients, &limb, DEGREE, error));
    assert_is_error(error);
}

TEST(each_digit_of_each_key_has_its_own_mask_and_one_error) {
    enum {
        PAIRS = 6
    };
    Plan *plan = toy_plan(1, 1);
    toy_key(plan, KEY_RELINEARIZE, 0);
    toy_key(plan, KEY_RELINEARIZE, 0);
    toy_key(plan, KEY_FROM_SPARSE, 0);
    Owner owner = make_owner(plan);
    EvalKeys keys;
    assert_ok(eval_keys_create(&plan->ring, NULL, &keys));
    assert_ok(keygen_to_memory(&owner.host, &owner.secret, &keys));
    static double found[PAIRS][2][DEGREE];
    const void *errors[PAIRS], *masks[PAIRS];
    for (uint32_t i = 0; i < PAIRS; i++) {
        Pairs key = pairs_of_key(&plan->ring, &plan->ring.keys[i / 2], keys.words[i / 2]);
        read_error(&owner, &key, 4, i % 2, found[i][0]);
        read_error(&owner, &key, 5, i % 2, found[i][1]);
        assert_all_close(found[i][0], found[i][1], DEGREE, 0);
        errors[i] = found[i][0];
        masks[i] = pairs_limb(&plan->ring, &key, 5, i % 2) + DEGREE;
    }
    assert_all_differ(errors, PAIRS, sizeof found[0][0]);
    assert_all_differ(masks, PAIRS, DEGREE * sizeof(uint64_t));
    eval_keys_destroy(&keys);
    destroy_owner(&owner);
}

TEST(equal_lengths_are_sealed_differently) {
    Plan *plan = toy_plan(1, 1);
    Owner owner = make_owner(plan);
    Ciphertexts requests[2];
    for (size_t i = 0; i < COUNT_OF(requests); i++) {
        assert_ok(ciphertexts_create(scratch_arena(), &plan->ring, &plan->packing, ROLE_REQUEST,
                                     &requests[i]));
        lengths_seal(&owner.secret, 0, &(uint32_t){3}, &requests[i]);
    }
    assert_true(memcmp(requests[0].sealed_lengths, requests[1].sealed_lengths,
                       requests[0].sealed_bytes) != 0);
    destroy_owner(&owner);
}

TEST(decryption_is_exact_across_limbs) {
    Plan *plan = toy_plan(1, 1);
    Owner owner = make_owner(plan);
    const double values[] = {0, 1, -1, 0x1p49 + 3, -0x1p52 + 1, 0x1.234p100, -0x1.fedp166};
    _Alignas(64) static uint64_t words[4 * 2 * DEGREE];
    Pairs plain = {.basis = basis_prefix(4), .digit_count = 1, .words = words};
    for (uint32_t limb = 0; limb < 4; limb++) {
        uint64_t *b = pairs_limb(&plan->ring, &plain, limb, 0);
        for (size_t k = 0; k < COUNT_OF(values); k++)
            b[k * DEGREE / 8] = mod_from_double(values[k], plan->ring.primes[limb]);
        rns_forward(owner.host.rns, limb, b, b);
    }
    double found[8];
    assert_ok(rlwe_decrypt(&owner.host, owner.secret.coefficients, &plain, 8, found));
    for (size_t k = 0; k < COUNT_OF(values); k++)
        assert_close(found[k], values[k], fabs(values[k]) < 0x1p53 ? 0 : fabs(values[k]) * 1e-15);
    destroy_owner(&owner);
}

int main(void) {
    if (sodium_init() < 0)
        return 1;
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_secret_is_uniform_ternary),
        cmocka_unit_test(the_sparse_secret_has_its_weight_anywhere),
        cmocka_unit_test(the_error_is_gaussian),
        cmocka_unit_test(a_seed_expands_as_documented),
        cmocka_unit_test(each_encryption_has_its_own_mask_and_error),
        cmocka_unit_test(each_digit_of_each_key_has_its_own_mask_and_one_error),
        cmocka_unit_test(equal_lengths_are_sealed_differently),
        cmocka_unit_test(decryption_is_exact_across_limbs),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

/* The operations that change base, against the definitions in plans/plan.h. */
#include <string.h>

#include "base/integers.h"
#include "tests/runtime/cpu_rig.h"
#include "tests/support/check.h"

static const BackendOps *const ops = &cpu_backend_ops;

static uint64_t invert(uint64_t a, uint64_t q) {
    uint64_t result = 1;
    for (uint64_t e = q - 2; e; e /= 2, a = naive_mul_add(a, a, 0, q))
        if (e % 2)
            result = naive_mul_add(result, a, 0, q);
    return result;
}

/* Limbs [first, end) of a basis. */
typedef struct {
    const Basis *basis;
    uint32_t first, end;
} Limbs;

/* The product of their primes, less the one at limb `skipped`. */
static uint64_t product_of(const Rig *rig, Limbs limbs, uint32_t skipped, uint64_t q) {
    uint64_t product = 1;
    for (uint32_t i = limbs.first; i < limbs.end; i++)
        if (i != skipped)
            product = naive_mul_add(product, rig->ring.primes[limbs.basis->primes[i]], 0, q);
    return product;
}

/* Returns [limb of `to`][N]. */
static uint64_t *naive_lift(Rig *rig, Limbs from, Operand src, uint32_t poly, const Basis *to) {
    size_t n = rig->n;
    uint64_t *y = rig_words(rig, from.end * n);
    uint64_t *lifted = rig_words(rig, to->count * n);
    for (uint32_t i = from.first; i < from.end; i++) {
        uint64_t q = rig->ring.primes[from.basis->primes[i]];
        uint64_t scale = invert(product_of(rig, from, i, q), q);
        rns_inverse(rig->portable, from.basis->primes[i], y + i * n,
                    src.words + (i * src.polys + poly) * n);
        for (size_t k = 0; k < n; k++)
            y[i * n + k] = naive_mul_add(y[i * n + k], scale, 0, q);
    }
    for (uint32_t limb = 0; limb < to->count; limb++) {
        uint64_t q = rig->ring.primes[to->primes[limb]];
        uint64_t weights[RING_MAX_PRIMES + 1] = {0};
        for (uint32_t i = from.first; i <= from.end; i++)
            weights[i] = product_of(rig, from, i, q);
        for (size_t k = 0; k < n; k++) {
            double wraps = 0.5;
            unsigned __int128 sum = 0;
            for (uint32_t i = from.first; i < from.end; i++) {
                wraps +=
                    (double)y[i * n + k] * (1.0 / (double)rig->ring.primes[from.basis->primes[i]]);
                sum += (unsigned __int128)y[i * n + k] * weights[i];
            }
            lifted[limb * n + k] = naive_mul_add((uint64_t)floor(wraps), q - weights[from.end],
                                                 (uint64_t)(sum % q), q);
        }
        rns_forward(rig->portable, to->primes[limb], lifted + limb * n, lifted + limb * n);
    }
    return lifted;
}

/* Coefficients next to Q / 2, where the rounding of the doubles decides the lift. */
static Operand halfway_cipher(Rig *rig, const Basis *basis, uint32_t polys) {
    Operand cipher = rig_cipher(rig, basis, polys);
    for (uint32_t limb = 0; limb < basis->count; limb++) {
        uint64_t *words = cipher.words + limb * polys * rig->n;
        for (size_t k = 0; k < rig->n / 2; k++)
            words[k] = rig->ring.primes[basis->primes[limb]] / 2 + k - rig->n / 4;
        rns_forward(rig->portable, basis->primes[limb], words, words);
    }
    return cipher;
}

static void check_raise(Rig *rig, const Basis *basis, const Basis *raised, uint32_t polys) {
    size_t n = rig->n;
    size_t size = ring_words(&rig->ring, raised->count, polys);
    Operand src = halfway_cipher(rig, basis, polys);
    uint64_t *expected = rig_words(rig, size);
    uint64_t *actual = rig_words(rig, size);
    for (uint32_t poly = 0; poly < polys; poly++) {
        uint64_t *lifted = naive_lift(rig, (Limbs){basis, 0, basis->count}, src, poly, raised);
        for (size_t limb = 0; limb < raised->count; limb++)
            memcpy(expected + (limb * polys + poly) * n, lifted + limb * n, n * sizeof *lifted);
    }
    for (uint32_t d = 0; d < rig->device_count; d++) {
        ops->raise(rig->devices[d], basis, raised, rig_reset(actual, NULL, size), src);
        rig_assert_same(rig, d, actual, expected, size);
    }
}

static void check_raises(Rig *rig) {
    check_raise(rig, &rig->bases[RIG_ONE], &rig->bases[RIG_FULL], 2);
    check_raise(rig, &(Basis){2, {0, 1}}, &rig->bases[RIG_GAPPED], 1);
    check_raise(rig, &rig->bases[RIG_FULL], &rig->bases[RIG_EXTENDED], 3);
}

TEST(raise_lifts) {
    rig_sweep(check_raises);
}

static uint64_t *naive_divide(Rig *rig, const Basis *basis, const Basis *kept, Operand src,
                              const uint64_t *addend) {
    size_t n = rig->n;
    Limbs dropped = {basis, kept->count, basis->count};
    uint64_t *quotient = rig_words(rig, ring_words(&rig->ring, kept->count, src.polys));
    for (uint32_t poly = 0; poly < src.polys; poly++) {
        uint64_t *lifted = naive_lift(rig, dropped, src, poly, kept);
        for (size_t limb = 0; limb < kept->count; limb++) {
            uint64_t q = rig->ring.primes[kept->primes[limb]];
            uint64_t inverse = invert(product_of(rig, dropped, dropped.end, q), q);
            for (size_t k = 0, at = (limb * src.polys + poly) * n; k < n; k++, at++)
                quotient[at] = naive_mul_add(src.words[at] + q - lifted[limb * n + k], inverse,
                                             addend ? addend[at] : 0, q);
        }
    }
    return quotient;
}

static void check_divide(Rig *rig, const Basis *basis, uint32_t kept_count, uint32_t polys,
                         bool adds) {
    Basis kept = *basis;
    kept.count = kept_count;
    size_t size = ring_words(&rig->ring, kept_count, polys);
    Operand src = halfway_cipher(rig, basis, polys);
    uint64_t *addend = adds ? rig_cipher(rig, &kept, polys).words : NULL;
    uint64_t *expected = naive_divide(rig, basis, &kept, src, addend);
    uint64_t *actual = rig_words(rig, size);
    for (uint32_t d = 0; d < rig->device_count; d++) {
        bool in_place = adds && d % 2;
        rig_reset(actual, in_place ? addend : NULL, size);
        ops->divide(rig->devices[d], basis, &kept, actual, src, in_place ? actual : addend);
        rig_assert_same(rig, d, actual, expected, size);
    }
}

static void check_divides(Rig *rig) {
    check_divide(rig, &rig->bases[RIG_LOW], 3, 2, false);
    check_divide(rig, &rig->bases[RIG_EXTENDED], 8, 3, true);
    check_divide(rig, &rig->bases[RIG_EXTENDED], 1, 1, false);
    check_divide(rig, &(Basis){6, {0, 1, 7, 8, 10, 11}}, 3, 2, true);
}

TEST(divide_rounds_and_adds) {
    rig_sweep(check_divides);
}

/* P times the first `used` polys of src, as `polys` extended ones. */
static uint64_t *naive_extend(Rig *rig, const Basis *basis, const Gadget *gadget, Operand src,
                              uint32_t used, uint32_t polys) {
    size_t n = rig->n;
    Basis extended = basis_extended(basis, gadget);
    uint64_t *result = rig_words(rig, ring_words(&rig->ring, extended.count, polys));
    for (size_t limb = 0; limb < basis->count; limb++) {
        uint64_t q = rig->ring.primes[basis->primes[limb]];
        uint64_t p =
            product_of(rig, (Limbs){&extended, basis->count, extended.count}, UINT32_MAX, q);
        for (size_t k = 0; k < used * n; k++)
            result[limb * polys * n + k] =
                naive_mul_add(src.words[limb * src.polys * n + k], p, 0, q);
    }
    return result;
}

static void check_extends(Rig *rig) {
    const Basis *basis = &rig->bases[RIG_GAPPED];
    for (uint32_t polys = 1; polys <= 3; polys++) {
        const Gadget *gadget = &rig->gadgets[polys - 1];
        size_t size = ring_words(&rig->ring, basis->count + gadget->special_count, polys);
        Operand src = rig_cipher(rig, basis, polys);
        uint64_t *expected = naive_extend(rig, basis, gadget, src, polys, polys);
        uint64_t *actual = rig_words(rig, size);
        for (uint32_t d = 0; d < rig->device_count; d++) {
            ops->extend(rig->devices[d], basis, gadget, rig_reset(actual, NULL, size), src);
            rig_assert_same(rig, d, actual, expected, size);
        }
    }
}

TEST(extend_multiplies_by_the_special_primes) {
    rig_sweep(check_extends);
}

/* On coefficients: X^k goes to X^(gk), and X^N is -1. */
static void naive_automorphism(Rig *rig, uint32_t prime, uint64_t *limb, const KeySpec *key) {
    size_t n = rig->n;
    size_t g = key->kind == KEY_CONJUGATE ? 2 * n - 1 : 1;
    for (uint32_t i = 0; key->kind == KEY_ROTATE && i < key->step; i++)
        g = g * 5 % (2 * n);
    uint64_t *coefficients = rig_words(rig, n);
    uint64_t q = rig->ring.primes[prime];
    rns_inverse(rig->portable, prime, coefficients, limb);
    for (size_t k = 0; k < n; k++)
        limb[k * g % n] = k * g % (2 * n) < n ? coefficients[k] : (q - coefficients[k]) % q;
    rns_forward(rig->portable, prime, limb, limb);
}

static void add_digit_products(Rig *rig, const Basis *basis, const KeySpec *key,
                               const uint64_t *pairs, Operand src, uint64_t *sum) {
    size_t n = rig->n;
    const Gadget *gadget = &rig->gadgets[key->gadget];
    Basis extended = basis_extended(basis, gadget);
    Basis key_limbs = basis_extended(&rig->bases[key->basis], gadget);
    DigitSpan spans[RING_MAX_PRIMES];
    uint32_t key_digits = basis_digits(&rig->bases[key->basis], gadget, spans);
    for (uint32_t held = 0, first = 0, end = 0; held < key_digits; held++, first = end) {
        while (end < basis->count && basis->primes[end] < gadget->digit_end[spans[held].digit])
            end++;
        if (first == end)
            continue;
        uint64_t *digit =
            naive_lift(rig, (Limbs){basis, first, end}, src, src.polys - 1, &extended);
        for (size_t limb = 0; limb < extended.count; limb++) {
            size_t key_limb = (size_t)basis_position(&key_limbs, extended.primes[limb]);
            const uint64_t *pair = pairs + (key_limb * key_digits + held) * 2 * n;
            for (size_t k = 0, at = limb * 2 * n; k < 2 * n; k++, at++)
                sum[at] = naive_mul_add(digit[limb * n + k % n], pair[k], sum[at],
                                        rig->ring.primes[extended.primes[limb]]);
        }
    }
}

static void check_switch(Rig *rig, uint32_t basis_index, KeySpec key, uint32_t polys, bool adds) {
    size_t n = rig->n;
    const Basis *basis = &rig->bases[basis_index];
    const Gadget *gadget = &rig->gadgets[key.gadget];
    Basis extended = basis_extended(basis, gadget);
    Basis key_limbs = basis_extended(&rig->bases[key.basis], gadget);
    size_t size = ring_words(&rig->ring, extended.count, 2);
    uint64_t *pairs = rig_residues(rig, &key_limbs, key_words(&rig->ring, &key) / key_limbs.count);
    Operand src = rig_cipher(rig, basis, polys);
    uint64_t *addend = adds ? rig_cipher(rig, &extended, 2).words : NULL;

    uint64_t *expected = naive_extend(rig, basis, gadget, src, polys - 1, 2);
    add_digit_products(rig, basis, &key, pairs, src, expected);
    for (size_t i = 0; i < size / n; i++) {
        naive_automorphism(rig, extended.primes[i / 2], expected + i * n, &key);
        for (size_t at = i * n; adds && at < (i + 1) * n; at++)
            expected[at] = (expected[at] + addend[at]) % rig->ring.primes[extended.primes[i / 2]];
    }

    size_t digit_words = split_digit_words((PlanSplit){0}, &rig->ring, gadget, basis);
    uint64_t *digits = rig_words(rig, digit_words);
    uint64_t *actual = rig_words(rig, size);
    for (uint32_t d = 0; d < rig->device_count; d++) {
        ops->decompose(rig->devices[d], basis, gadget, rig_reset(digits, NULL, digit_words), src);
        for (uint32_t hoisted = 0; hoisted < 2; hoisted++) {
            bool in_place = adds && (d + hoisted) % 2;
            rig_reset(actual, in_place ? addend : NULL, size);
            ops->key_switch(rig->devices[d], basis, &key, pairs, actual, src,
                            hoisted ? digits : NULL, in_place ? actual : addend);
            rig_assert_same(rig, d, actual, expected, size);
        }
    }
}

static void check_switches(Rig *rig) {
    uint32_t last_step = (uint32_t)rig->n / 2 - 1;
    check_switch(rig, RIG_FULL, (KeySpec){KEY_RELINEARIZE, 0, RIG_THREE_DIGITS, RIG_FULL}, 3, true);
    check_switch(rig, RIG_GAPPED, (KeySpec){KEY_ROTATE, 1, RIG_THREE_DIGITS, RIG_FULL}, 2, true);
    check_switch(rig, RIG_GAPPED, (KeySpec){KEY_ROTATE, 3, RIG_THREE_DIGITS, RIG_GAPPED}, 2, false);
    check_switch(rig, RIG_LOW, (KeySpec){KEY_ROTATE, last_step, RIG_ONE_DIGIT, RIG_FULL}, 2, false);
    check_switch(rig, RIG_LOW, (KeySpec){KEY_ROTATE, 256, RIG_ONE_DIGIT, RIG_LOW}, 1, true);
    check_switch(rig, RIG_FULL, (KeySpec){KEY_CONJUGATE, 0, RIG_NINE_DIGITS, RIG_FULL}, 2, true);
    check_switch(rig, RIG_ONE, (KeySpec){KEY_TO_SPARSE, 0, RIG_NINE_DIGITS, RIG_ONE}, 2, false);
}

TEST(key_switch_is_the_same_with_and_without_stored_digits) {
    rig_sweep(check_switches);
}

TEST(lifts_are_exact_on_the_widest_ring) {
    rig_at_the_limits(check_raises);
    rig_at_the_limits(check_divides);
    rig_at_the_limits(check_switches);
}

static void check_wrong_tables(Rig *rig) {
    Ring other = rig->ring;
    other.primes[3] = other.primes[4];
    BackendDevice *device = NULL;
    assert_fails_with(cpu_device_create(&other, rig->portable, rig->pools[0], &device),
                      "another ring");
    assert_null(device);
}

TEST(tables_of_another_ring_are_refused) {
    rig_sweep(check_wrong_tables);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(raise_lifts),
        cmocka_unit_test(divide_rounds_and_adds),
        cmocka_unit_test(extend_multiplies_by_the_special_primes),
        cmocka_unit_test(key_switch_is_the_same_with_and_without_stored_digits),
        cmocka_unit_test(lifts_are_exact_on_the_widest_ring),
        cmocka_unit_test(tables_of_another_ring_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

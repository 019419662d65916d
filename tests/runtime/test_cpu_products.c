/* Encoding, combining and matrix products, against the definitions in plans/plan.h. */
#include "base/integers.h"
#include "tests/runtime/cpu_rig.h"
#include "tests/support/check.h"

static const BackendOps *const ops = &cpu_backend_ops;

static int64_t coefficient_of(uint32_t row, size_t i) {
    TestRandom random = {(uint64_t)row << 32 | i};
    return (int64_t)random_u64(&random) / 2;
}

static void seeded_coefficients(const void *context, uint32_t row, double *scratch,
                                int64_t *coefficients) {
    size_t period = *(const uint32_t *)context;
    for (size_t i = 0; i < 2 * period; i++)
        coefficients[i] = coefficient_of(row, i);
    for (size_t i = 0; i < 4 * period; i++)
        scratch[i] = 1; /* all of it is ours */
}

static void check_encode(Rig *rig, uint32_t rows, uint32_t period) {
    const Basis *basis = &rig->bases[RIG_GAPPED];
    size_t size = (size_t)2 * period;
    size_t run = rig->n / size;
    size_t total = size * rows * basis->count;
    uint64_t *expected = rig_words(rig, total);
    uint64_t *actual = rig_words(rig, total);
    uint64_t *limb = rig_words(rig, rig->n);
    for (uint32_t at = 0; at < basis->count * rows; at++) {
        uint32_t prime = basis->primes[at / rows];
        int64_t q = (int64_t)rig->ring.primes[prime];
        for (size_t k = 0; k < rig->n; k++)
            limb[k] = k % run ? 0 : (uint64_t)((coefficient_of(at % rows, k / run) % q + q) % q);
        rns_forward(rig->portable, prime, limb, limb);
        for (size_t i = 0; i < size; i++)
            expected[at * size + i] = limb[i * run];
    }
    for (uint32_t d = 0; d < rig->device_count; d++) {
        ops->encode(rig->devices[d], rig_reset(actual, NULL, total), basis, rows, period,
                    seeded_coefficients, &period);
        rig_assert_same(rig, d, actual, expected, total);
    }
}

static void check_encodes(Rig *rig) {
    for (uint32_t period = 1; period <= rig->n / 2; period *= 2)
        check_encode(rig, period == 512 ? 40 : 3, period);
}

TEST(encode_transforms_every_period) {
    rig_sweep(check_encodes);
}

static Plaintexts random_plaintexts(Rig *rig, uint32_t rows, uint32_t period) {
    const Basis *basis = &rig->bases[RIG_EXTENDED];
    return (Plaintexts){rig_residues(rig, basis, (size_t)rows * 2 * period), basis, rows, period};
}

/* The plaintexts' basis is a prefix, so a prime's number is its limb. */
static uint64_t plain_word(const Rig *rig, Plaintexts plain, size_t prime, size_t row, size_t k) {
    size_t size = (size_t)2 * plain.period;
    return plain.words[(prime * plain.rows + row) * size + k / (rig->n / size)];
}

static uint64_t cipher_word(const Rig *rig, Operand cipher, size_t limb, uint32_t poly, size_t k) {
    return poly < cipher.polys ? cipher.words[(limb * cipher.polys + poly) * rig->n + k] : 0;
}

static uint64_t term_word(const Rig *rig, const Basis *basis, const BoundTerm *term, size_t limb,
                          uint32_t poly, size_t k) {
    uint64_t q = rig->ring.primes[basis->primes[limb]];
    uint64_t word = 0;
    switch (term->kind) {
    case TERM_CIPHER:
        return cipher_word(rig, term->a, limb, poly, k);
    case TERM_PRODUCT:
        for (uint32_t i = 0; i <= poly; i++)
            word = naive_mul_add(cipher_word(rig, term->a, limb, i, k),
                                 cipher_word(rig, term->b, limb, poly - i, k), word, q);
        return word;
    case TERM_PLAIN_PRODUCT:
        return naive_mul_add(cipher_word(rig, term->a, limb, poly, k),
                             plain_word(rig, term->plain, basis->primes[limb], term->row, k), 0, q);
    case TERM_PLAIN:
        return poly ? 0 : plain_word(rig, term->plain, basis->primes[limb], term->row, k);
    default:
        return poly == 0;
    }
}

static uint64_t *naive_combine(Rig *rig, const Basis *basis, uint32_t polys, const BoundTerm *terms,
                               uint32_t count) {
    size_t n = rig->n;
    uint64_t *sum = rig_words(rig, ring_words(&rig->ring, basis->count, polys));
    for (const BoundTerm *term = terms; term < terms + count; term++)
        for (size_t limb = 0; limb < basis->count; limb++) {
            uint64_t q = rig->ring.primes[basis->primes[limb]];
            uint64_t scalar = (uint64_t)(fmod(term->scalar, (double)q) + (double)q); /* exact */
            for (size_t i = 0, at = limb * polys * n; i < polys * n; i++, at++)
                sum[at] = naive_mul_add(term_word(rig, basis, term, limb, i / n, i % n), scalar,
                                        sum[at], q);
        }
    return sum;
}

/* `in_place` is NULL, or a TERM_CIPHER whose operand becomes dst. */
static void check_combine(Rig *rig, const Basis *basis, uint32_t polys, const BoundTerm *terms,
                          uint32_t count, BoundTerm *in_place) {
    size_t size = ring_words(&rig->ring, basis->count, polys);
    uint64_t *expected = naive_combine(rig, basis, polys, terms, count);
    Operand dst = {rig_words(rig, size), polys};
    const uint64_t *initial = in_place ? in_place->a.words : NULL;
    if (in_place)
        in_place->a = dst;
    for (uint32_t d = 0; d < rig->device_count; d++) {
        rig_reset(dst.words, initial, size);
        ops->combine(rig->devices[d], basis, dst, terms, count);
        rig_assert_same(rig, d, dst.words, expected, size);
    }
}

static void check_combines(Rig *rig) {
    enum {
        TERMS = 210
    };
    const double scalars[] = {1, -1, 2, 0, 0x1.fffffffffffffp200, -0x1.234p70, 1};
    const Basis basis = {3, {1, 2, 5}};
    Operand ciphers[] = {rig_cipher(rig, &basis, 2), rig_cipher(rig, &basis, 2),
                         rig_cipher(rig, &basis, 1), rig_cipher(rig, &basis, 3)};
    BoundTerm terms[TERMS];
    uint32_t count = rig->ring.log_n == 10 ? TERMS : 35;
    for (uint32_t i = 0; i < count; i++) {
        TermKind kind = (TermKind)(i % 5);
        terms[i] = (BoundTerm){.kind = kind,
                               .scalar = scalars[i % COUNT_OF(scalars)],
                               .a = ciphers[i % (kind == TERM_PRODUCT ? 2 : 4)],
                               .b = ciphers[i / 10 % 2],
                               .plain = random_plaintexts(rig, 2, 1U << i / 5 % rig->ring.log_n),
                               .row = i % 2};
    }
    check_combine(rig, &basis, 3, terms, count, NULL);
    for (uint32_t i = 0; i < 5; i++)
        check_combine(rig, &basis, 3, &terms[i], 1, NULL);
    check_combine(rig, &basis, 2, terms, 1, NULL);
    check_combine(rig, &basis, 3, terms, 0, NULL);
    terms[15].a = rig_cipher(rig, &basis, 3);
    check_combine(rig, &basis, 3, terms, 17, &terms[15]);

    /* The most buffers and the most products that one batch can need. */
    for (uint32_t i = 0; i < 17; i++)
        terms[i] = (BoundTerm){TERM_PLAIN_PRODUCT, 3, ciphers[3], .plain = terms[i].plain};
    check_combine(rig, &basis, 3, terms, 17, NULL);
    for (uint32_t i = 0; i < 17; i++)
        terms[i] = (BoundTerm){TERM_PRODUCT, 2, ciphers[0], .b = ciphers[i % 2]};
    check_combine(rig, &basis, 3, terms, 17, NULL);
}

TEST(combine_sums_every_kind_of_term) {
    rig_sweep(check_combines);
}

static uint64_t *random_ciphers(Rig *rig, const Basis *basis, uint32_t count) {
    size_t stride = ring_words(&rig->ring, basis->count, 2);
    uint64_t *words = rig_words(rig, count * stride);
    for (size_t i = 0; i < count * stride; i++)
        words[i] =
            random_below(&rig->random, rig->ring.primes[basis->primes[i % stride / rig->n / 2]]);
    return words;
}

static void check_matmul(Rig *rig, uint32_t rows, uint32_t columns, uint32_t period,
                         bool accumulate) {
    const Basis basis = {2, {2, 6}};
    size_t stride = ring_words(&rig->ring, basis.count, 2);
    Plaintexts plain = random_plaintexts(rig, rows * columns + 1, period);
    uint64_t *src = random_ciphers(rig, &basis, columns);
    uint64_t *initial = accumulate ? random_ciphers(rig, &basis, rows) : NULL;
    uint64_t *expected = rig_words(rig, rows * stride);
    uint64_t *actual = rig_words(rig, rows * stride);
    for (size_t at = 0; at < rows * stride; at++) {
        size_t word = at % stride;
        uint32_t prime = basis.primes[word / rig->n / 2];
        unsigned __int128 sum = accumulate ? initial[at] : 0;
        for (size_t column = 0; column < columns; column++)
            sum += (unsigned __int128)src[column * stride + word] *
                   plain_word(rig, plain, prime, at / stride * columns + column, word % rig->n);
        expected[at] = (uint64_t)(sum % rig->ring.primes[prime]);
    }
    for (uint32_t d = 0; d < rig->device_count; d++) {
        ops->matmul(rig->devices[d], &basis, rig_reset(actual, initial, rows * stride), src, plain,
                    rows, columns, accumulate);
        rig_assert_same(rig, d, actual, expected, rows * stride);
    }
}

static void check_matmuls(Rig *rig) {
    for (uint32_t log_period = 0; log_period < rig->ring.log_n; log_period++)
        check_matmul(rig, 1 + log_period % 3, 1 + log_period % 4, 1U << log_period, log_period % 2);
    if (rig->ring.log_n > 10)
        return;
    check_matmul(rig, 32, 32, 8, false);
    check_matmul(rig, 67, 66, 4, false);
    check_matmul(rig, 2, 130, 512, true);
}

TEST(matmul_handles_every_period_and_large_matrices) {
    rig_sweep(check_matmuls);
}

/* Every word is q - 1, or next to q / 2: the largest operands, plain or centred. */
static void check_long_sums(Rig *rig) {
    enum {
        TERMS = 1000
    };
    const Basis basis = {2, {0, 1}};
    static BoundTerm terms[TERMS];
    for (uint64_t divisor = 1; divisor <= 2; divisor++) {
        Operand cipher = rig_cipher(rig, &basis, 2);
        for (size_t i = 0; i < 4 * rig->n; i++)
            cipher.words[i] = (rig->ring.primes[i / rig->n / 2] - 1) / divisor;
        for (uint32_t i = 0; i < TERMS; i++)
            terms[i] = (BoundTerm){TERM_PRODUCT, 1, cipher, .b = cipher};
        check_combine(rig, &basis, 3, terms, TERMS, NULL);
    }
    check_matmul(rig, 5, 200, 2, true);
    check_matmul(rig, 1, 70, 64, true);
}

TEST(products_are_exact_with_the_smallest_and_largest_primes) {
    rig_at_the_limits(check_encodes);
    rig_at_the_limits(check_long_sums);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(encode_transforms_every_period),
        cmocka_unit_test(combine_sums_every_kind_of_term),
        cmocka_unit_test(matmul_handles_every_period_and_large_matrices),
        cmocka_unit_test(products_are_exact_with_the_smallest_and_largest_primes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

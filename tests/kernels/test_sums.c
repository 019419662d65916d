/* The accumulating kernels against 128-bit sums, at their longest and with their largest values. */
#include <stdlib.h>
#include <string.h>

#include "base/integers.h"
#include "tests/kernels/variants.h"
#include "tests/support/check.h"

enum {
    LOG_N = 10,
    N = 1 << LOG_N,
    SUM_WORDS = 128,
    LONGEST_SUM = 2100 /* past the capacity of every variant for a prime of 36 bits */
};

typedef void (*Check)(const Variants *variants, uint32_t prime, Fill fill, TestRandom *random);

static void sweep(Check check) {
    TestRandom random = {4};
    uint64_t primes[EDGE_PRIMES];
    edge_primes(LOG_N, primes);
    Variants variants = variants_create(LOG_N, primes, EDGE_PRIMES);
    for (uint32_t prime = 0; prime < EDGE_PRIMES; prime++)
        for (Fill fill = 0; fill < FILL_COUNT; fill++)
            check(&variants, prime, fill, &random);
    variants_destroy(&variants);
}

static void check_sum(const Variants *variants, uint32_t prime, const Product *products,
                      uint32_t count) {
    uint64_t expected[SUM_WORDS];
    for (size_t i = 0; i < SUM_WORDS; i++) {
        Wide sum = 0;
        for (const Product *p = products; p < products + count; p++)
            sum += p->b ? (Wide)p->a[i] * p->b[i >> p->shift] : p->a[i];
        expected[i] = (uint64_t)(sum % variants->rns[0]->primes[prime].q);
    }
    for (uint32_t v = 0; v < variants->count; v++) {
        const Rns *rns = variants->rns[v];
        uint64_t actual[SUM_WORDS];
        rns->kernels->sum_products(&rns->primes[prime], actual, SUM_WORDS, products, count);
        assert_same_words(rns, actual, expected, SUM_WORDS);
    }
}

static void check_sums(const Variants *variants, uint32_t prime, Fill fill, TestRandom *random) {
    const uint32_t counts[] = {0, 1, 2, 4, 5, 8, 9, 15, 16, 17, 64, 65, LONGEST_SUM};
    const uint32_t shifts[] = {0, 1, 2, 3, 4, 5, 6, SHIFT_SCALAR};
    uint64_t *words =
        new_residues(2 * LONGEST_SUM + SUM_WORDS, variants->rns[0]->primes[prime].q, fill, random);
    Product products[LONGEST_SUM];
    Product plain_sums[LONGEST_SUM];
    for (size_t i = 0; i < LONGEST_SUM; i++) {
        products[i] = (Product){words + i, i % 23 == 22 ? NULL : words + LONGEST_SUM + i,
                                shifts[i % COUNT_OF(shifts)]};
        plain_sums[i] = (Product){.a = words + i};
    }
    for (size_t i = 0; i < COUNT_OF(counts); i++) {
        check_sum(variants, prime, products, counts[i]);
        check_sum(variants, prime, plain_sums, counts[i]);
    }
    free(words);
}

TEST(sums_of_products_are_exact) {
    sweep(check_sums);
}

static void naive_matmul(const MatrixProduct *p, uint64_t q) {
    for (size_t row = 0; row < p->rows; row++)
        for (size_t at = 0; at < 2 * (size_t)p->words; at++) {
            size_t i = at % p->words;
            size_t word = at / p->words * N + i;
            Wide sum = p->accumulate ? p->dst[row * p->stride + word] : 0;
            for (size_t column = 0; column < p->columns; column++)
                sum += (Wide)p->src[column * p->stride + word] *
                       p->plain[row * p->plain_row_stride + column * p->plain_column_stride +
                                (i >> p->shift)];
            p->dst[row * p->stride + word] = (uint64_t)(sum % q);
        }
}

static void check_matmul(const Variants *variants, uint32_t prime, MatrixProduct product, Fill fill,
                         TestRandom *random) {
    uint64_t q = variants->rns[0]->primes[prime].q;
    product.stride = (size_t)2 * N;
    product.poly_stride = N;
    product.plain_column_stride = ((product.words - 1) >> product.shift) + 1;
    product.plain_row_stride = product.columns * product.plain_column_stride;
    size_t size = product.rows * product.stride;
    uint64_t *src = new_residues(product.columns * product.stride, q, fill, random);
    uint64_t *plain = new_residues(product.rows * product.plain_row_stride, q, fill, random);
    uint64_t *before = new_residues(size, q, fill, random);
    uint64_t *expected = memcpy(new_words(size), before, size * sizeof *before);
    uint64_t *actual = new_words(size);
    uint64_t *scratch = new_words(MATRIX_SCRATCH_WORDS);
    product.src = src;
    product.plain = plain;
    product.dst = expected;
    naive_matmul(&product, q);
    for (uint32_t v = 0; v < variants->count; v++) {
        const Rns *rns = variants->rns[v];
        product.dst = memcpy(actual, before, size * sizeof *before);
        rns->kernels->matmul(&rns->primes[prime], &product, scratch);
        assert_same_words(rns, actual, expected, size);
    }
    uint64_t *owned[] = {src, plain, before, expected, actual, scratch};
    for (size_t i = 0; i < COUNT_OF(owned); i++)
        free(owned[i]);
}

static void check_matmuls(const Variants *variants, uint32_t prime, Fill fill, TestRandom *random) {
    const MatrixProduct shapes[] = {
        {.rows = 1, .columns = 1, .words = 64, .shift = 9},
        {.rows = 7, .columns = MATRIX_MAX_SIDE, .words = 128, .shift = 6, .accumulate = true},
        {.rows = MATRIX_MAX_SIDE, .columns = 2, .words = 64, .shift = 6},
        {.rows = 5, .columns = 17, .words = 256, .shift = 5},
        {.rows = 8, .columns = 16, .words = 64, .shift = 5, .accumulate = true},
        {.rows = 2, .columns = 33, .words = 64, .shift = 0, .accumulate = true},
        {.rows = 2, .columns = 3, .words = 64, .shift = 1},
        {.rows = 3, .columns = 2, .words = 64, .shift = 2},
        {.rows = 2, .columns = 9, .words = 128, .shift = 4},
    };
    for (size_t i = 0; i < COUNT_OF(shapes); i++)
        check_matmul(variants, prime, shapes[i], fill, random);
}

TEST(matrix_products_are_exact) {
    sweep(check_matmuls);
}

static void check_permutation(const Variants *variants, uint32_t prime, Fill fill,
                              TestRandom *random) {
    uint64_t q = variants->rns[0]->primes[prime].q;
    uint64_t *src = new_residues(SUM_WORDS, q, fill, random);
    uint64_t *addend = new_residues(SUM_WORDS, q, fill, random);
    uint32_t sources[SUM_WORDS / 8];
    uint64_t lanes[8][8];
    uint64_t moved[SUM_WORDS];
    uint64_t added[SUM_WORDS];
    for (size_t i = 0; i < 64; i++)
        lanes[i / 8][i % 8] = (i / 8 + 3 * i) % 8;
    for (size_t i = 0; i < SUM_WORDS; i++) {
        if (i % 8 == 0)
            sources[i / 8] = (uint32_t)random_below(random, N);
        moved[i] = src[sources[i / 8] % SUM_WORDS / 8 * 8 + (sources[i / 8] + 3 * i) % 8];
        added[i] = (moved[i] + addend[i]) % q;
    }
    Permutation permutation = {sources, SUM_WORDS - 1, (const uint64_t(*)[8])lanes};
    for (uint32_t v = 0; v < variants->count; v++) {
        const Rns *rns = variants->rns[v];
        uint64_t actual[SUM_WORDS];
        rns->kernels->permute_add(&rns->primes[prime], actual, src, SUM_WORDS, &permutation, NULL);
        assert_same_words(rns, actual, moved, SUM_WORDS);
        rns->kernels->permute_add(&rns->primes[prime], actual, src, SUM_WORDS, &permutation,
                                  addend);
        assert_same_words(rns, actual, added, SUM_WORDS);
    }
    free(src);
    free(addend);
}

TEST(permutations_move_and_add) {
    sweep(check_permutation);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sums_of_products_are_exact),
        cmocka_unit_test(matrix_products_are_exact),
        cmocka_unit_test(permutations_move_and_add),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

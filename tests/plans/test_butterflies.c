#include <complex.h>
#include <math.h>
#include <string.h>

#include "base/integers.h"
#include "plans/butterflies.h"
#include "tests/support/check.h"

enum {
    LOG_N = 10,
    BITS = LOG_N - 1,
    SLOTS = 1 << BITS
};

static void apply_stages(double complex *slots, uint32_t low, uint32_t high, bool inverse) {
    Table table = butterflies_table(LOG_N, low, high, inverse);
    assert_ok(table_verify(&table, LOG_N, false));
    assert_int_equal(table_bytes(&table), 0);
    double complex sums[SLOTS] = {0};
    double real[SLOTS], imaginary[SLOTS];
    for (uint32_t row = 0; row < table.rows; row++) {
        table_row(&table, LOG_N, 0, row, real, imaginary);
        uint32_t offset = ((uint32_t)butterflies_first(&table, LOG_N) + row) << low;
        for (uint32_t i = 0; i < SLOTS; i++)
            sums[i] += (real[i % table.period] + I * imaginary[i % table.period]) *
                       slots[(i + offset) % SLOTS];
    }
    memcpy(slots, sums, sizeof sums);
}

TEST(any_factoring_evaluates_the_polynomial_and_its_inverse_undoes_that) {
    double complex given[SLOTS], values[SLOTS] = {0}, slots[SLOTS];
    for (uint32_t j = 0; j < SLOTS; j++)
        given[j] = sin(j * j) + I * cos(3 * j);
    for (uint32_t k = 0, power = 1; k < SLOTS; k++, power = power * 5 % (4 * SLOTS))
        for (uint32_t j = 0; j < SLOTS; j++)
            values[k] += given[j] * cexp(I * M_PI * power * reverse_bits(j, BITS) / (2 * SLOTS));

    for (uint32_t count = 1; count <= BITS + 1; count++) {
        memcpy(slots, given, sizeof slots);
        for (uint32_t i = 0; i < count; i++)
            apply_stages(slots, BITS * i / count, BITS * (i + 1) / count, false);
        for (uint32_t k = 0; k < SLOTS; k++)
            assert_close(cabs(slots[k] - values[k]), 0, 1e-9);
        for (uint32_t i = count; i--;)
            apply_stages(slots, BITS * i / count, BITS * (i + 1) / count, true);
        for (uint32_t j = 0; j < SLOTS; j++)
            assert_close(cabs(slots[j] / SLOTS - given[j]), 0, 1e-12);
    }
}

TEST(other_shapes_are_refused) {
    static const uint32_t SHAPES[][3] = {{8, 1, 2},         {8, 1, 5},     {8, 1, 31},
                                         {8, 2, 3},         {SLOTS, 1, 3}, {SLOTS, 1, 2 * SLOTS},
                                         {8, 1, UINT32_MAX}};
    for (size_t i = 0; i < COUNT_OF(SHAPES); i++) {
        Table table = {TABLE_BUTTERFLIES, SHAPES[i][0], SHAPES[i][1], .rows = SHAPES[i][2]};
        assert_fails_with(table_verify(&table, LOG_N, false), "no butterflies have");
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_factoring_evaluates_the_polynomial_and_its_inverse_undoes_that),
        cmocka_unit_test(other_shapes_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

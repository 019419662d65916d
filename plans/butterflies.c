#include "plans/butterflies.h"

#include "base/integers.h"
#include "plans/unit_circle.h"

static bool wraps(uint32_t period, uint32_t log_n) {
    return period == 1U << (log_n - 1);
}

static uint32_t radix_of(const Table *table, uint32_t log_n) {
    return wraps(table->period, log_n) ? table->rows : table->rows / 2 + 1;
}

Table butterflies_table(uint32_t log_n, uint32_t low, uint32_t high, bool inverse) {
    uint32_t period = 1U << high, radix = 1U << (high - low);
    return (Table){.kind = inverse ? TABLE_INVERSE_BUTTERFLIES : TABLE_BUTTERFLIES,
                   .period = period,
                   .blocks = 1,
                   .rows = wraps(period, log_n) ? radix : 2 * radix - 1};
}

int32_t butterflies_first(const Table *table, uint32_t log_n) {
    return (int32_t)radix_of(table, log_n) - (int32_t)table->rows;
}

bool butterflies_shape_is_valid(const Table *table, uint32_t log_n) {
    uint32_t radix = radix_of(table, log_n);
    return table->blocks == 1 && is_power_of_two(radix) && radix <= table->period &&
           (wraps(table->period, log_n) || table->rows % 2);
}

static uint32_t power_of_five(uint32_t exponent) {
    uint32_t power = 1;
    for (uint32_t square = 5; exponent; exponent >>= 1, square *= square)
        power *= exponent & 1 ? square : 1;
    return power;
}

/* One path leads from slot `in` to slot `out`. The stage of bit b multiplies its upper input by
 * the primitive 2^(b + 3)-th root of unity to the power 5^out. The result counts modulo 2N. */
static uint32_t path_exponent(uint32_t log_n, uint32_t stride, uint32_t out, uint32_t in) {
    uint32_t roots = 0;
    for (uint32_t bits = in & -stride; bits; bits &= bits - 1)
        roots += 1U << (log_n - 2 - (uint32_t)__builtin_ctz(bits));
    return roots * power_of_five(out);
}

void butterflies_row(const Table *table, uint32_t log_n, uint32_t row, double *real,
                     double *imaginary) {
    uint32_t period = table->period, stride = period / radix_of(table, log_n);
    uint32_t offset = ((uint32_t)butterflies_first(table, log_n) + row) * stride;
    for (uint32_t slot = 0; slot < period; slot++) {
        uint32_t other = (slot + offset) & (wraps(period, log_n) ? period - 1 : UINT32_MAX);
        if (other >= period)
            continue;
        uint32_t exponent = table->kind == TABLE_BUTTERFLIES
                                ? path_exponent(log_n, stride, slot, other)
                                : -path_exponent(log_n, stride, other, slot);
        unit_circle_point((exponent & ((2U << log_n) - 1)) / (double)(1U << log_n), &real[slot],
                          &imaginary[slot]);
    }
}

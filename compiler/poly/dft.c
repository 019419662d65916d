#include "compiler/poly/dft.h"

/* A factor is the butterfly stages of index bits [low, high). */
typedef struct {
    uint32_t log_n, low, high;
    const uint32_t *five_powers; /* 5^j mod 2N */
} Stages;

/* One path leads from slot `in` to slot `out`. The stage of bit b multiplies its upper input by
 * the primitive 2^(b + 3)-th root of unity to the power 5^j, where j is the output's low bits. */
static uint32_t entry_exponent(const Stages *stages, uint32_t out, uint32_t in) {
    uint32_t exponent = 0;
    for (uint32_t bit = stages->low; bit < stages->high; bit++)
        if ((in >> bit) & 1)
            exponent += stages->five_powers[out & ((2U << bit) - 1)] << (stages->log_n - bit - 2);
    return exponent;
}

Diagonals dft_factor(Catalog *catalog, uint32_t index, uint32_t count, bool inverse) {
    uint32_t log_n = catalog->params->ring.log_n, bits = log_n - 1, mask = (2U << log_n) - 1;
    uint32_t *five_powers = PASS_NEW(catalog->pass, uint32_t, 1U << bits);
    for (uint32_t j = 0, power = 1; j < 1U << bits; j++, power = power * 5 & mask)
        five_powers[j] = power;
    Stages stages = {log_n, bits * index / count, bits * (index + 1) / count, five_powers};

    /* In the top factor, rotations wrap around, so diagonals d and d - radix are one. */
    bool wraps = stages.high == bits;
    uint32_t period = 1U << stages.high, radix = 1U << (stages.high - stages.low);
    int32_t first = wraps ? 0 : 1 - (int32_t)radix;
    uint32_t rows = radix - first, stride = 1U << stages.low;
    uint32_t *exponents = PASS_NEW(catalog->pass, uint32_t, (size_t)rows * period);
    for (uint32_t row = 0; row < rows; row++) {
        for (uint32_t slot = 0; slot < period; slot++) {
            uint32_t other = slot + (first + row) * stride;
            other &= wraps ? period - 1 : UINT32_MAX;
            uint32_t *entry = &exponents[(size_t)row * period + slot];
            if (other >= period)
                *entry = TABLE_ZERO_ROOT;
            else if (inverse)
                *entry = -entry_exponent(&stages, other, slot) & mask;
            else
                *entry = entry_exponent(&stages, slot, other) & mask;
        }
    }
    Table table = {
        .kind = TABLE_ROOTS, .period = period, .blocks = 1, .rows = rows, .exponents = exponents};
    return (Diagonals){.table = catalog_table(catalog, table),
                       .first = first,
                       .stride = stride,
                       .inputs = 1,
                       .outputs = 1};
}

/* Small integer helpers. */
#ifndef AEGIS_BASE_INTEGERS_H
#define AEGIS_BASE_INTEGERS_H

#include <stdbool.h>
#include <stdint.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

static inline uint32_t min_u32(uint32_t a, uint32_t b) {
    return a < b ? a : b;
}

static inline uint32_t max_u32(uint32_t a, uint32_t b) {
    return a > b ? a : b;
}

static inline uint32_t ceil_div(uint32_t a, uint32_t b) {
    return a / b + (a % b != 0);
}

static inline bool is_power_of_two(uint64_t x) {
    return x && !(x & (x - 1));
}

/* The least e with 2^e >= x. */
static inline uint32_t ceil_log2(uint64_t x) {
    return x <= 1 ? 0 : 64 - (uint32_t)__builtin_clzll(x - 1);
}

/* x <= 2^31. */
static inline uint32_t ceil_power_of_two(uint32_t x) {
    return UINT32_C(1) << ceil_log2(x);
}

static inline uint32_t reverse_bits(uint32_t x, uint32_t bits) {
    uint32_t reversed = 0;
    for (uint32_t i = 0; i < bits; i++)
        reversed |= ((x >> i) & 1) << (bits - 1 - i);
    return reversed;
}

#endif

#include "base/floats.h"

#include <math.h>
#include <string.h>

enum {
    HALF_SIGN = 0x8000,
    HALF_INFINITY = 0x7c00,
    HALF_LEAST_NORMAL = 0x0400,
    HALF_REBIAS = (127 - 15) << 23, /* between the two exponent biases, in a float's bits */
    HALF_SHIFT = 23 - 10            /* between the two mantissa widths */
};

typedef union {
    uint32_t bits;
    float value;
} FloatBits;

static float from_half(uint16_t half) {
    uint32_t magnitude = half & (HALF_SIGN - 1);
    FloatBits result = {.bits = (magnitude << HALF_SHIFT) + HALF_REBIAS};
    if (magnitude < HALF_LEAST_NORMAL)
        result.value = (float)magnitude * 0x1p-24F;
    else if (magnitude >= HALF_INFINITY)
        result.value = magnitude == HALF_INFINITY ? INFINITY : NAN;
    result.bits |= (uint32_t)(half & HALF_SIGN) << 16;
    return result.value;
}

/* Rounds towards zero. A value out of range gives some other one. */
static uint16_t to_half(float value) {
    FloatBits magnitude = {.value = fabsf(value)};
    uint32_t bits = magnitude.value < 0x1p-14F ? (uint32_t)(magnitude.value * 0x1p24F)
                                               : (magnitude.bits - HALF_REBIAS) >> HALF_SHIFT;
    return (uint16_t)((bits & (HALF_SIGN - 1)) | (signbit(value) ? HALF_SIGN : 0));
}

size_t float_bytes(FloatType type) {
    static const size_t BYTES[] = {
        [FLOAT_F16] = 2, [FLOAT_BF16] = 2, [FLOAT_F32] = 4, [FLOAT_F64] = 8};
    return BYTES[type];
}

double float_load(FloatType type, const void *stored) {
    if (type == FLOAT_F64) {
        double value;
        memcpy(&value, stored, sizeof value);
        return value;
    }
    if (type == FLOAT_F32) {
        float value;
        memcpy(&value, stored, sizeof value);
        return value;
    }
    uint16_t bits;
    memcpy(&bits, stored, sizeof bits);
    return type == FLOAT_F16 ? from_half(bits) : (FloatBits){.bits = (uint32_t)bits << 16}.value;
}

size_t floats_load(FloatType type, const void *stored, size_t count, float *values) {
    size_t step = float_bytes(type);
    for (size_t i = 0; i < count; i++) {
        values[i] = (float)float_load(type, (const char *)stored + i * step);
        if (!isfinite(values[i]))
            return i;
    }
    return count;
}

bool float_narrow(FloatType type, float value, uint16_t *stored) {
    *stored =
        type == FLOAT_F16 ? to_half(value) : (uint16_t)((FloatBits){.value = value}.bits >> 16);
    return float_load(type, stored) == value;
}

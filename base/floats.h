/* Floating-point values as files store them: little-endian, at any alignment. */
#ifndef AEGIS_BASE_FLOATS_H
#define AEGIS_BASE_FLOATS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Client files store these numbers. */
typedef enum {
    FLOAT_F16 = 0,
    FLOAT_BF16 = 1,
    FLOAT_F32 = 2,
    FLOAT_F64 = 3
} FloatType;

size_t float_bytes(FloatType type);
double float_load(FloatType type, const void *stored);

/* Returns the index of the first value that is not finite as a float, or `count`. */
size_t floats_load(FloatType type, const void *stored, size_t count, float *values);

/* For F16 and BF16. False unless the type holds `value` exactly. */
bool float_narrow(FloatType type, float value, uint16_t *stored);

#endif

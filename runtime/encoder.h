/* The canonical embedding, for slot vectors of any period (see plans/ring.h).
 *
 * A vector of period p is a real polynomial of 2p coefficients in Y = X^(N/2p), whatever N is.
 * Only IEEE additions, products and quotients are used, so every machine gets the same bits. */
#ifndef AEGIS_RUNTIME_ENCODER_H
#define AEGIS_RUNTIME_ENCODER_H

#include <stdbool.h>
#include <stdint.h>

#include "base/arena.h"

/* Immutable, so threads share one. Serves every power of two up to `max_period`. */
typedef struct {
    uint32_t max_period;
    const double *cosines, *sines; /* [h + k]: of pi k / h, for k < h <= 2 max_period */
    const uint32_t *positions;     /* [p + j]: where slot j enters the transform of size p */
} Encoder;

MUST_USE Status encoder_create(Arena *arena, uint32_t max_period, Encoder *out);

/* Writes the 2 * period coefficients of round(scale * rot(slots, shift)). `imaginary` may be NULL;
 * `scratch` is 2 * period doubles. Returns false, with zero coefficients, if one of them would be
 * NaN or at least 2^62 in magnitude. */
MUST_USE bool encoder_encode(const Encoder *encoder, uint32_t period, const double *real,
                             const double *imaginary, int64_t shift, double scale, double *scratch,
                             int64_t *coefficients);

/* Evaluates 2 * period coefficients, which are overwritten. `imaginary` may be NULL. */
void encoder_decode(const Encoder *encoder, uint32_t period, double *coefficients, double *real,
                    double *imaginary);

#endif

/* With z = exp(2 pi i / 4p) and 5^j = 4t + 1 mod 4p, slot j is the sum over k < p of
 * (m[k] + i m[k + p]) z^k exp(2 pi i t k / p): a twist, a Fourier transform and a permutation. */
#include "runtime/encoder.h"

#include <math.h>
#include <string.h>

#include "base/integers.h"
#include "plans/unit_circle.h"

Status encoder_create(Arena *arena, uint32_t max_period, Encoder *out) {
    double *cosines;
    double *sines;
    uint32_t *positions;
    ARENA_NEW(arena, cosines, 4 * (size_t)max_period);
    ARENA_NEW(arena, sines, 4 * (size_t)max_period);
    ARENA_NEW(arena, positions, 2 * (size_t)max_period);
    for (uint32_t half = 1; half <= 2 * max_period; half *= 2)
        for (uint32_t k = 0; k < half; k++)
            unit_circle_point((double)k / half, &cosines[half + k], &sines[half + k]);
    for (uint32_t period = 1; period <= max_period; period *= 2) {
        uint32_t power = 1;
        for (uint32_t j = 0; j < period; j++) {
            positions[period + j] = reverse_bits(power / 4, ceil_log2(period));
            power = power * 5 % (4 * period);
        }
    }
    *out = (Encoder){max_period, cosines, sines, positions};
    return STATUS_OK;
}

static void inverse_butterflies(size_t half, const double *restrict cosines,
                                const double *restrict sines, double *restrict low_re,
                                double *restrict low_im, double *restrict high_re,
                                double *restrict high_im) {
    for (size_t k = 0; k < half; k++) {
        double re = high_re[k] * cosines[k] + high_im[k] * sines[k];
        double im = high_im[k] * cosines[k] - high_re[k] * sines[k];
        high_re[k] = low_re[k] - re;
        high_im[k] = low_im[k] - im;
        low_re[k] += re;
        low_im[k] += im;
    }
}

/* The first two stages at once: their twiddles are 1 and -i. */
static void inverse_radix_four(size_t size, double *restrict re, double *restrict im) {
    for (size_t k = 0; k < size; k += 4) {
        double sum_re[2] = {re[k] + re[k + 1], re[k + 2] + re[k + 3]};
        double sum_im[2] = {im[k] + im[k + 1], im[k + 2] + im[k + 3]};
        double gap_re[2] = {re[k] - re[k + 1], re[k + 2] - re[k + 3]};
        double gap_im[2] = {im[k] - im[k + 1], im[k + 2] - im[k + 3]};
        re[k] = sum_re[0] + sum_re[1];
        im[k] = sum_im[0] + sum_im[1];
        re[k + 1] = gap_re[0] + gap_im[1];
        im[k + 1] = gap_im[0] - gap_re[1];
        re[k + 2] = sum_re[0] - sum_re[1];
        im[k + 2] = sum_im[0] - sum_im[1];
        re[k + 3] = gap_re[0] - gap_im[1];
        im[k + 3] = gap_im[0] + gap_re[1];
    }
}

/* Bit-reversed order in, natural order out, not divided by the size. */
static void inverse_transform(const Encoder *encoder, size_t size, double *re, double *im) {
    size_t half = 1;
    if (size >= 4) {
        inverse_radix_four(size, re, im);
        half = 4;
    }
    for (; half < size; half *= 2)
        for (size_t at = 0; at < size; at += 2 * half)
            inverse_butterflies(half, encoder->cosines + half, encoder->sines + half, re + at,
                                im + at, re + at + half, im + at + half);
}

/* Natural order in, bit-reversed order out. */
static void forward_transform(const Encoder *encoder, size_t size, double *re, double *im) {
    for (size_t half = size / 2; half > 0; half /= 2)
        for (size_t at = 0; at < size; at += 2 * half)
            for (size_t k = 0; k < half; k++) {
                size_t low = at + k;
                size_t high = low + half;
                double gap_re = re[low] - re[high];
                double gap_im = im[low] - im[high];
                re[low] += re[high];
                im[low] += im[high];
                re[high] = gap_re * encoder->cosines[half + k] - gap_im * encoder->sines[half + k];
                im[high] = gap_im * encoder->cosines[half + k] + gap_re * encoder->sines[half + k];
            }
}

/* Multiplies entry k by factor * z^(direction * k). */
static void twist(const Encoder *encoder, size_t period, double direction, double factor,
                  double *restrict re, double *restrict im) {
    const double *restrict cosines = encoder->cosines + 2 * period;
    const double *restrict sines = encoder->sines + 2 * period;
    for (size_t k = 0; k < period; k++) {
        double sine = direction * sines[k];
        double twisted = re[k] * cosines[k] - im[k] * sine;
        im[k] = (im[k] * cosines[k] + re[k] * sine) * factor;
        re[k] = twisted * factor;
    }
}

static bool round_coefficients(size_t count, const double *values, int64_t *coefficients) {
    for (size_t k = 0; k < count; k++) {
        double value = values[k];
        if (!(fabs(value) < 0x1p62)) {
            memset(coefficients, 0, count * sizeof *coefficients);
            return false;
        }
        /* Adding 2^52 rounds to the nearest whole number; larger doubles are whole already. */
        double rounder = copysign(0x1p52, value);
        coefficients[k] = (int64_t)(fabs(value) < 0x1p52 ? (value + rounder) - rounder : value);
    }
    return true;
}

bool encoder_encode(const Encoder *encoder, uint32_t period, const double *real,
                    const double *imaginary, int64_t shift, double scale, double *scratch,
                    int64_t *coefficients) {
    const uint32_t *positions = encoder->positions + period;
    double *re = scratch;
    double *im = scratch + period;
    for (uint32_t j = 0; j < period; j++) {
        uint64_t slot = ((uint64_t)shift + j) & (period - 1);
        re[positions[j]] = real[slot];
        im[positions[j]] = imaginary ? imaginary[slot] : 0;
    }
    inverse_transform(encoder, period, re, im);
    twist(encoder, period, -1, scale / period, re, im);
    return round_coefficients(2 * (size_t)period, scratch, coefficients);
}

void encoder_decode(const Encoder *encoder, uint32_t period, double *coefficients, double *real,
                    double *imaginary) {
    const uint32_t *positions = encoder->positions + period;
    double *re = coefficients;
    double *im = coefficients + period;
    twist(encoder, period, 1, 1, re, im);
    forward_transform(encoder, period, re, im);
    for (uint32_t j = 0; j < period; j++) {
        real[j] = re[positions[j]];
        if (imaginary)
            imaginary[j] = im[positions[j]];
    }
}

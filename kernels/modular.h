/* Scalar arithmetic modulo a prime q below 2^50. Residues, in and out, are in [0, q). */
#ifndef AEGIS_KERNELS_MODULAR_H
#define AEGIS_KERNELS_MODULAR_H

#include <stdint.h>

static inline uint64_t mod_add(uint64_t a, uint64_t b, uint64_t q) {
    return a + b >= q ? a + b - q : a + b;
}

static inline uint64_t mod_sub(uint64_t a, uint64_t b, uint64_t q) {
    return a >= b ? a - b : a + q - b;
}

static inline uint64_t mod_negate(uint64_t a, uint64_t q) {
    return a ? q - a : 0;
}

/* The quotient is below 2^50, so its estimate in doubles is off by at most one. */
static inline uint64_t mod_mul(uint64_t a, uint64_t b, uint64_t q) {
    double estimate = (double)(int64_t)a * (double)(int64_t)b / (double)(int64_t)q;
    uint64_t rest = a * b - (uint64_t)(int64_t)estimate * q;
    rest += (int64_t)rest < 0 ? q : 0;
    return rest >= q ? rest - q : rest;
}

static inline uint64_t mod_from_signed(int64_t x, uint64_t q) {
    int64_t rest = x % (int64_t)q;
    return (uint64_t)(rest < 0 ? rest + (int64_t)q : rest);
}

/* The representative in (-q/2, q/2). */
static inline int64_t mod_centre(uint64_t a, uint64_t q) {
    return a > q / 2 ? (int64_t)a - (int64_t)q : (int64_t)a;
}

uint64_t mod_pow(uint64_t a, uint64_t exponent, uint64_t q);

/* a is not 0. */
uint64_t mod_inverse(uint64_t a, uint64_t q);

/* x is a finite whole number of any size. */
uint64_t mod_from_double(double x, uint64_t q);

/* The smallest primitive root of unity of `order`, a power of two above 1 that divides q - 1.
 * Returns 0 if none turns up, which means that q is not prime. */
uint64_t mod_smallest_root(uint64_t order, uint64_t q);

#endif

/* The distributions of CKKS, on libsodium's randomness. No branch or address depends on a secret.
 */
#ifndef AEGIS_RUNTIME_CLIENT_SAMPLER_H
#define AEGIS_RUNTIME_CLIENT_SAMPLER_H

#include <stddef.h>
#include <stdint.h>

enum {
    SAMPLER_MAX_ERROR = 29
};

/* Uniform on {-1, 0, 1}. */
void sample_ternary(int8_t *out, size_t count);

/* Exactly `weight` entries, at most `count`, are +1 or -1; the rest are 0. */
void sample_sparse(int8_t *out, size_t count, size_t weight);

/* The discrete Gaussian of width sigma = 3.19, with each tail probability right to 2^-63. */
void sample_error(int8_t *out, size_t count);

#endif

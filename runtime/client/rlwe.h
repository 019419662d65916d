/* Secret-key encryption and decryption of polynomials. */
#ifndef AEGIS_RUNTIME_CLIENT_RLWE_H
#define AEGIS_RUNTIME_CLIENT_RLWE_H

#include "runtime/pairs.h"

/* Sets each pair to (-a secret + e + message, a), with a fresh seed for a and a fresh error for
 * each digit. `message` is N coefficients below 2^62 in magnitude, or NULL for zero. */
MUST_USE Status rlwe_encrypt(const Host *host, const int8_t *secret, const int64_t *message,
                             Pairs *pairs);

/* Writes `count` coefficients of b + a secret, N / count apart from the first, as their centred
 * representatives modulo the whole basis. Nothing is rounded but the conversion to doubles. */
MUST_USE Status rlwe_decrypt(const Host *host, const int8_t *secret, const Pairs *ciphertext,
                             uint32_t count, double *coefficients);

#endif

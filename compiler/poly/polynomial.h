/* Chebyshev series by Paterson and Stockmeyer's method, at the least depth. */
#ifndef AEGIS_COMPILER_POLY_POLYNOMIAL_H
#define AEGIS_COMPILER_POLY_POLYNOMIAL_H

#include "compiler/he/chebyshev.h"
#include "compiler/planner/dependencies.h"
#include "compiler/poly/cipher.h"

/* The result is ceil(log2(degree + 1)) levels below x, at exactly `scale`. */
Cipher emit_polynomial(Emitter *emitter, Cipher x, const double *coefficients, uint32_t degree,
                       double scale, Ref dst);

/* The same for one branch. Unless it is NULL, `highest` gets the last T_(2^k)(x) in the series. */
Cipher emit_branch(Emitter *emitter, Cipher x, const double *coefficients, uint32_t degree,
                   Branch branch, double scale, Ref dst, Cipher *highest);

/* 2 x^2 - 1 */
Cipher emit_double_angle(Emitter *emitter, Cipher x, Ref dst);

#endif

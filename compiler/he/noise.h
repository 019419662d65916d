/* A model of the error that encryption adds to each op: independent and normal in every slot. */
#ifndef AEGIS_COMPILER_HE_NOISE_H
#define AEGIS_COMPILER_HE_NOISE_H

#include "compiler/he/he.h"

/* Past this many times its bound, a bootstrap bends a value by 0.04% of itself. */
#define BOOTSTRAP_TOLERATES 8.0

/* The standard deviation that `op` adds to its result. */
double noise_of_result(const HeProgram *program, const HeOp *op);

/* And that a polynomial adds, in effect, to its argument. */
double noise_of_argument(const HeProgram *program, const HeOp *op);

/* How many bits to round off an answer, for ClientFile.noisy_bits. */
uint32_t noisy_output_bits(const HeProgram *program);

/* What a bootstrap makes of `value`, noise aside: it reduces with a sine, not a sawtooth. */
double bootstrap_response(const Params *params, const HeOp *op, double value);

#endif

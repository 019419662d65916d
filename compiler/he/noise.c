#include "compiler/he/noise.h"

#include <math.h>

#include "plans/client_file.h"

/* The reduction's first squaring amplifies its noise by wraps^2 where a coefficient did not wrap,
 * and by less where it did. This is the root mean square of that share. */
static const double WRAP_SHARE = 0.55;

/* Answers are rounded to at least this many deviations of their noise. The estimate is too high
 * where ranges are loose, so the step is capped: at a share for each bootstrap and one more. */
static const double STEP_DEVIATIONS = 8, STEP_SHARE = 0x1p-14, COARSEST_STEP = 0x1p-9;

static double unit_noise(const HeProgram *program, const HeOp *op) {
    return rounding_noise(program->params) / op->scale;
}

static double bootstrap_noise(const Params *params) {
    double scale = level_modulus(params, ceiling_level(params) + params->reduction_levels);
    return ldexp(WRAP_SHARE * params->wraps * params->wraps * rounding_noise(params) / scale,
                 (int)params->headroom_bits);
}

static double norm(const double *values, uint32_t count) {
    double sum = 0;
    for (uint32_t i = 0; i < count; i++)
        sum += values[i] * values[i];
    return sqrt(sum);
}

/* Each of 2k masked terms of `a` is rescaled, at half its scale, before it meets a slot of `b`. */
static double band_growth(const HeProgram *program, const HeOp *op) {
    double typical = program->ops[op->b].bound / 8;
    return 1 + 2 * sqrt(2.0 * op->count * program->ops[op->a].shape.width) * typical;
}

double noise_of_result(const HeProgram *program, const HeOp *op) {
    double unit = unit_noise(program, op);
    switch (op->kind) {
    case HE_POLYNOMIAL:
        return unit * (2 + 2 * norm(op->coefficients + 1, op->degree));
    case HE_ROW_SUM:
        return unit * (1 + 2 * sqrt(op->count) * op->gain);
    case HE_TOKEN_SUM:
        return unit * 2 * sqrt(program->packing.layout.tile_tokens);
    case HE_SCORES:
    case HE_CONTEXT:
        return unit * band_growth(program, op);
    case HE_BOOTSTRAP:
        return bootstrap_multiple(op) * (unit + bootstrap_noise(program->params));
    default:
        return unit;
    }
}

double noise_of_argument(const HeProgram *program, const HeOp *op) {
    return 2 * unit_noise(program, op);
}

/* Takes each op's noise to reach the output undiminished, relative to the two values' bounds. */
uint32_t noisy_output_bits(const HeProgram *program) {
    const HeOp *output = &program->ops[program->op_count - 1];
    double relative = 0, cap = STEP_SHARE;
    for (const HeOp *op = program->ops + 1; op <= output; op++) {
        if (op->bound > 0)
            relative = hypot(relative, noise_of_result(program, op) / op->bound);
        if (op->kind == HE_BOOTSTRAP)
            cap = fmin(cap + STEP_SHARE, COARSEST_STEP);
    }
    double log_step =
        fmin(ceil(log2(STEP_DEVIATIONS * relative * output->bound)), floor(log2(cap)));
    return (uint32_t)fmax(log_step + FINEST_ANSWER_BITS, 0);
}

double bootstrap_response(const Params *params, const HeOp *op, double value) {
    double radians = ldexp(2 * M_PI, -(int)params->headroom_bits) / bootstrap_multiple(op);
    return sin(value * radians) / radians;
}

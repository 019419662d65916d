#include "compiler/he/cost.h"

#include <math.h>

/* Against an NTT: multiplying a limb of a ciphertext by a periodic plaintext, and by a ciphertext.
 */
static const double PLAIN_PRODUCT = 0.1, CIPHER_PRODUCT = 0.8;
/* Against a key switch: a hoisted rotation that stays in the extended basis, and one that returns.
 */
static const double BABY_STEP = 0.45, HOISTED_AND_DIVIDED = 0.75;

/* In key switches: the raise, its factor of the transform, and the last conjugation. */
static const double RAISE = 3;

static const uint32_t MANY_GROUPS = 4;

/* The transforms grow with the limbs, and the base conversions with their square. */
static double key_switch(double limbs) {
    return 5 * limbs + 0.18 * limbs * limbs;
}

double he_plain_product_cost(uint32_t limbs) {
    return PLAIN_PRODUCT * limbs;
}

/* For one output, which shares the baby steps of its inputs with the others. */
static double diagonals(double count, double inputs, double outputs, double limbs) {
    return 2 * sqrt(BABY_STEP * count * inputs / outputs) * key_switch(limbs) +
           inputs * count * PLAIN_PRODUCT * limbs;
}

/* Wrapped diagonals are at most one for each of a token's positions. */
static double matrix(const Table *table, double limbs) {
    const TableDiagonals *shape = &table->diagonals;
    double count = fmin(table->rows, (double)table->period / shape->stride);
    return diagonals(count, shape->in_groups, shape->out_groups, limbs) + key_switch(limbs);
}

/* Two ciphertexts share the transforms. Cells can count on a partner only if there are many, since
 * they are dealt to devices. */
double he_bootstrap_cost(const Params *params, HeShape shape, uint32_t level) {
    double skipped = params->level_end[ceiling_level(params)] - params->level_end[level];
    double top = params->level_end[params_level_count(params) - 1] - skipped;
    double log_slots = params->ring.log_n - 1;
    double up = 2 * exp2(log_slots / params->to_slot_levels);
    double down = 2 * exp2(log_slots / params->to_coefficient_levels);
    double products = 1.5 * sqrt(params->cosine_degree) + params->double_angles;
    double transforms =
        params->to_coefficient_levels * diagonals(down, 1, 1, floor_level(params) + 1) +
        (params->to_slot_levels - 1) * diagonals(up, 1, 1, top - 2) + RAISE * key_switch(top);
    double shared = shape.width == 1 && shape.groups >= MANY_GROUPS ? 0.5 : ceil(shape.width / 2.0);
    return shared * transforms +
           shape.width * products * key_switch(top - params->to_slot_levels - 3);
}

/* Wrapped, or in pairs, each has `span` terms. */
static double band_product(double span, double masked, double rotated, double sums, double limbs) {
    double root = sqrt(span);
    return masked * (span * HOISTED_AND_DIVIDED + root) * key_switch(limbs + 1) +
           (rotated * HOISTED_AND_DIVIDED + sums * 2) * root * key_switch(limbs) +
           fmax(masked, rotated) * span * CIPHER_PRODUCT * limbs;
}

HeShape he_mean_shape(const HeOp *op) {
    HeShape shape = op->shape;
    shape.width = (he_width(op, 0) + op->shape.width + 1) / 2;
    return shape;
}

double he_cell_cost(const HeProgram *program, const HeOp *op, uint32_t level) {
    if (op->kind == HE_BOOTSTRAP)
        return he_bootstrap_cost(program->params, he_mean_shape(op), level);
    double limbs = program->params->level_end[level] + 1, width = he_mean_shape(op).width;
    HeShape source = he_mean_shape(&program->ops[op->a]);
    double parts = fmax((double)source.groups / op->shape.groups, 1);
    switch (op->kind) {
    case HE_AFFINE:
        return width * (2 + op->term_count) * limbs;
    case HE_MULTIPLY:
        return width * key_switch(limbs);
    case HE_TRANSFORM:
        return matrix(&program->tables[op->table], limbs);
    case HE_POLYNOMIAL:
        return width * 1.7 * sqrt(op->degree) * key_switch(limbs + he_depth(op) / 2.0);
    case HE_ROW_SUM:
        return (2 * log2(op->count) + 1) * key_switch(limbs);
    case HE_TOKEN_SUM:
        return log2(program->packing.layout.tile_tokens) * key_switch(limbs - 1);
    case HE_SKEW:
        return diagonals(op->count, 1, 1, limbs);
    case HE_SCORES:
        return band_product(op->count, parts, parts * width, width, limbs);
    case HE_CONTEXT:
        return band_product(op->count, source.width, source.width, 1, limbs);
    default:
        return 0;
    }
}

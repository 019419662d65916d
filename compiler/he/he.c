#include "compiler/he/he.h"

#include <math.h>

#include "base/integers.h"

const char *he_kind_name(HeKind kind) {
    static const char *const NAMES[HE_KIND_COUNT] = {
        [HE_NONE] = "none",         [HE_INPUT] = "input",         [HE_AFFINE] = "affine",
        [HE_MULTIPLY] = "multiply", [HE_TRANSFORM] = "transform", [HE_POLYNOMIAL] = "polynomial",
        [HE_ROW_SUM] = "row_sum",   [HE_TOKEN_SUM] = "token_sum", [HE_SKEW] = "skew",
        [HE_SCORES] = "scores",     [HE_CONTEXT] = "context",     [HE_BOOTSTRAP] = "bootstrap"};
    return kind < HE_KIND_COUNT ? NAMES[kind] : "unknown";
}

uint32_t he_depth(const HeOp *op) {
    switch (op->kind) {
    case HE_NONE:
    case HE_INPUT:
    case HE_TOKEN_SUM:
    case HE_BOOTSTRAP:
        return 0;
    case HE_POLYNOMIAL:
        return ceil_log2(op->degree + 1);
    case HE_SCORES:
    case HE_CONTEXT:
        return 2;
    default:
        return 1;
    }
}

uint32_t he_operand_count(const HeOp *op) {
    return (op->a != 0) + (op->b != 0) + op->term_count;
}

HeOperand he_operand(const HeOp *op, uint32_t index) {
    if (op->a && index == 0)
        return (HeOperand){op->a, he_depth(op), .all_groups = op->kind == HE_TRANSFORM};
    if (op->b && index == 1)
        return (HeOperand){op->b, 1, .all_tiles = op->kind != HE_MULTIPLY};
    return (HeOperand){.value = op->terms[index - (op->a != 0) - (op->b != 0)].value, .depth = 1};
}

HeSpan he_span(uint32_t at, uint32_t length, uint32_t operand_length) {
    return (HeSpan){(uint32_t)((uint64_t)at * operand_length / length),
                    max_u32(operand_length / length, 1)};
}

HeSpan he_operand_tiles(const HeProgram *program, const HeOp *op, HeOperand operand,
                        uint32_t tile) {
    uint32_t tiles = program->ops[operand.value].shape.tiles;
    if (!operand.all_tiles)
        return he_span(tile, op->shape.tiles, tiles);
    return (HeSpan){0, he_is_causal(program, op) ? tile + 1 : tiles};
}

HeSpan he_operand_groups(const HeProgram *program, const HeOp *op, HeOperand operand,
                         uint32_t group) {
    uint32_t groups = program->ops[operand.value].shape.groups;
    return operand.all_groups ? (HeSpan){0, groups} : he_span(group, op->shape.groups, groups);
}

uint64_t he_ciphertexts_before(const HeOp *op, uint32_t cell) {
    uint64_t tile = cell / op->shape.groups, group = cell % op->shape.groups;
    uint64_t widths = op->causal ? tile * (tile + 1) / 2 * he_width(op, 0) : tile * op->shape.width;
    return widths * op->shape.groups + group * he_cell_width(op, cell);
}

double bootstrap_multiple(const HeOp *op) {
    return fmax(round(op->bound), 1);
}

double level_modulus(const Params *params, uint32_t level) {
    double modulus = 1;
    for (uint32_t i = level ? params->level_end[level - 1] : 0; i < params->level_end[level]; i++)
        modulus *= (double)params->ring.primes[i];
    return modulus;
}

uint32_t level_that_holds(const Params *params, double size) {
    uint32_t level = 0;
    double room = level_modulus(params, 0);
    while (level < ceiling_level(params) && room < size)
        room *= level_modulus(params, ++level);
    return level;
}

/* Each coefficient errs by r0 + r1 * s, with r uniform in [-1/2, 1/2] and s ternary. */
double rounding_noise(const Params *params) {
    double degree = ring_degree(&params->ring);
    return sqrt(degree / 2 * (1 + degree * 2 / 3) / 12);
}

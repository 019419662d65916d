/* The HE IR's rules. A failure is a fault of the compiler, not of the model. */
#include "compiler/he/he.h"

#include <math.h>

#include "base/integers.h"

/* How far a scale may stray from the modulus that rescales it. */
static const double SCALE_DRIFT = 16;

static bool axes_fit(uint32_t a, uint32_t b) {
    return a && b && (a % b == 0 || b % a == 0);
}

static bool is_position_table(const HeProgram *program, const HeOp *op, HeTable index) {
    if (!index || index >= program->table_count)
        return !index;
    const Table *table = &program->tables[index];
    return table->kind == TABLE_VALUES && table->rows == 1 && table->blocks == op->shape.groups &&
           table->period == program->packing.layout.s_tok;
}

static Status verify_operand(const HeProgram *program, HeValue value, HeOperand operand) {
    const HeOp *op = &program->ops[value];
    if (!operand.value || operand.value >= value)
        return status_error("operand %%%u is not an earlier value", operand.value);
    const HeOp *source = &program->ops[operand.value];
    if (!axes_fit(op->shape.tiles, source->shape.tiles) ||
        !axes_fit(op->shape.width, source->shape.width) ||
        !(operand.all_groups || axes_fit(op->shape.groups, source->shape.groups)))
        return status_error("operand %%%u has a shape that does not fit", operand.value);
    if (op->shape.width > 1 && source->shape.width > 1 && op->causal != source->causal)
        return status_error("only one of it and operand %%%u is causal", operand.value);
    if (op->kind != HE_BOOTSTRAP && source->level < op->level + operand.depth)
        return status_error("operand %%%u is at level %u, but is needed at %u", operand.value,
                            source->level, op->level + operand.depth);
    return STATUS_OK;
}

static bool has_its_fields(const HeProgram *program, const HeOp *op) {
    bool bare = !op->term_count && !op->bias && op->constant == 0;
    bool tiles_a_token = is_power_of_two(op->count) &&
                         (uint64_t)op->count * op->stride == program->packing.layout.s_tok;
    switch (op->kind) {
    case HE_INPUT:
        return !op->a && !op->b && bare && op->input < program->packing.input_count &&
               program->packing.inputs[op->input].count == he_ciphertexts(op);
    case HE_AFFINE:
        return !op->a && !op->b && op->term_count;
    case HE_MULTIPLY:
        return op->a && op->b && (op->sign == 1 || op->sign == -1);
    case HE_TRANSFORM:
        return op->a && !op->b && op->table < program->table_count &&
               program->tables[op->table].kind == TABLE_DIAGONALS &&
               program->tables[op->table].diagonals.in_groups == program->ops[op->a].shape.groups &&
               program->tables[op->table].diagonals.out_groups == op->shape.groups;
    case HE_POLYNOMIAL:
        return op->a && !op->b && bare && op->degree && op->coefficients;
    case HE_ROW_SUM:
        return op->a && !op->b && tiles_a_token && op->shape.width == 1 && !op->term_count;
    case HE_SKEW:
        return op->a && !op->b && bare && tiles_a_token;
    case HE_SCORES:
    case HE_CONTEXT:
        return op->a && op->b && tiles_a_token;
    case HE_TOKEN_SUM:
    case HE_BOOTSTRAP:
        return op->a && !op->b && bare;
    default:
        return false;
    }
}

static Status verify_scale(const HeProgram *program, const HeOp *op) {
    const Params *params = program->params;
    double drift = op->scale / level_modulus(params, ceiling_level(params));
    if (!(drift > 1 / SCALE_DRIFT && drift < SCALE_DRIFT))
        return status_error("its scale has drifted to 2^%.2f", log2(op->scale));
    double exact = op->kind == HE_TOKEN_SUM ? program->ops[op->a].scale : op->scale;
    if (op->kind == HE_MULTIPLY)
        exact = program->ops[op->a].scale * program->ops[op->b].scale /
                level_modulus(params, op->level + 1);
    return op->scale == exact ? STATUS_OK
                              : status_error("its scale does not follow from its operands");
}

static Status verify_op(const HeProgram *program, HeValue value) {
    const HeOp *op = &program->ops[value];
    for (uint32_t i = 0; i < he_operand_count(op); i++)
        TRY(verify_operand(program, value, he_operand(op, i)));
    if (!has_its_fields(program, op))
        return status_error("its fields do not suit its kind");
    bool tables_fit = is_position_table(program, op, op->bias);
    for (uint32_t i = 0; i < op->term_count; i++)
        tables_fit = tables_fit && is_position_table(program, op, op->terms[i].table);
    if (!tables_fit)
        return status_error("a term's table does not have a block of positions for each group");
    if (op->level < floor_level(program->params) || op->level > ceiling_level(program->params))
        return status_error("level %u is not a work level", op->level);
    if (!(op->bound >= 0 && isfinite(op->bound)))
        return status_error("it has no bound");
    return verify_scale(program, op);
}

Status he_verify(const HeProgram *program) {
    for (HeValue value = 1; value < program->op_count; value++) {
        const HeOp *op = &program->ops[value];
        TRY(status_context(verify_op(program, value), "invalid HE IR at %%%u (%s of %s)", value,
                           he_kind_name(op->kind), op->node->name));
    }
    return STATUS_OK;
}

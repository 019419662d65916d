/* Levels from the output back, then scales from the input on. */
#include "compiler/he/passes.h"

#include <math.h>

#include "base/integers.h"

/* Squaring a value at its level's usual scale gives the usual scale of the level below, so long
 * chains of products do not drift. */
static double usual_scale(const Params *params, uint32_t level) {
    double scale = level_modulus(params, floor_level(params) + 1);
    for (uint32_t above = floor_level(params) + 1; above <= level; above++)
        scale = sqrt(scale * level_modulus(params, above));
    return scale;
}

/* Any op that multiplies by a constant can reach any scale exactly. */
static double scale_of(const HeProgram *program, const HeOp *op) {
    if (op->kind == HE_MULTIPLY)
        return program->ops[op->a].scale * program->ops[op->b].scale /
               level_modulus(program->params, op->level + 1);
    if (op->kind == HE_TOKEN_SUM)
        return program->ops[op->a].scale;
    return usual_scale(program->params, op->level);
}

void he_assign_levels(HeProgram *program) {
    for (HeValue value = 1; value < program->op_count; value++)
        program->ops[value].level = floor_level(program->params);
    for (HeValue value = program->op_count - 1; value > 0; value--) {
        const HeOp *op = &program->ops[value];
        for (uint32_t i = 0; op->kind != HE_BOOTSTRAP && i < he_operand_count(op); i++) {
            HeOperand operand = he_operand(op, i);
            uint32_t *level = &program->ops[operand.value].level;
            *level = max_u32(*level, op->level + operand.depth);
        }
    }
    for (HeOp *op = program->ops + 1; op < program->ops + program->op_count; op++) {
        op->scale = scale_of(program, op);
        if (op->kind == HE_INPUT)
            program->packing.inputs[op->input].scale = op->scale * op->gain;
        program->packing.output.scale = op->scale;
    }
}

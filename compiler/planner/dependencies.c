#include "compiler/planner/dependencies.h"

#include "base/integers.h"

Reach reach_of(const HeProgram *he, const HeOp *op) {
    Reach reach = {0};
    for (uint32_t i = 0; i < he_operand_count(op); i++) {
        HeOperand operand = he_operand(op, i);
        const HeOp *source = &he->ops[operand.value];
        if (source->kind == HE_INPUT && !operand.all_groups)
            continue;
        reach.features |= source->shape.groups != op->shape.groups ||
                          (operand.all_groups && source->shape.groups > 1);
        reach.tokens |= he_operand_tiles(he, op, operand, 0).count > 1;
    }
    return reach;
}

uint32_t summand_count(const HeProgram *he, const HeOp *op) {
    if (op->kind != HE_MULTIPLY && op->kind != HE_SCORES && op->kind != HE_ROW_SUM &&
        op->kind != HE_TRANSFORM)
        return 1;
    HeOperand a = he_operand(op, 0);
    return he_operand_tiles(he, op, a, 0).count * he_operand_groups(he, op, a, 0).count;
}

/* An op sums over tiles or over groups, never both. */
Sources sources_of(const HeProgram *he, const HeOp *op, uint32_t index, uint32_t cell,
                   HeSpan summands) {
    HeOperand operand = he_operand(op, index);
    Sources sources = {operand.value, he_operand_tiles(he, op, operand, cell / op->shape.groups),
                       he_operand_groups(he, op, operand, cell % op->shape.groups),
                       he->ops[operand.value].shape.groups};
    HeSpan *summed = sources.groups.count > 1                        ? &sources.groups
                     : sources.tiles.count > 1 && !operand.all_tiles ? &sources.tiles
                                                                     : NULL;
    if (summed)
        *summed = (HeSpan){summed->first + summands.first, summands.count};
    return sources;
}

static bool stays_in_its_unit(const HeProgram *he, HeValue first, const HeOp *op) {
    HeShape unit = he->ops[first].shape;
    bool stays = op->kind != HE_INPUT && op->kind != HE_TRANSFORM &&
                 op->node->layer == he->ops[first].node->layer && op->shape.tiles == unit.tiles &&
                 op->shape.groups % unit.groups == 0;
    for (uint32_t i = 0; i < he_operand_count(op); i++)
        stays = stays && !(he_operand(op, i).all_tiles && he_operand(op, i).value >= first);
    return stays;
}

/* As far as the last reader of a wide value. */
static HeValue end_of_run(const HeProgram *he, const HeValue *last_use, HeValue first) {
    HeValue end = first + 1;
    for (HeValue value = first; value < end; value++) {
        if (!stays_in_its_unit(he, first, &he->ops[value]))
            return first + 1;
        if (he->ops[value].shape.width > 1)
            end = max_u32(end, last_use[value] + 1);
    }
    return end;
}

OpRuns find_runs(Pass *pass, const HeProgram *he) {
    HeValue *last_use = PASS_NEW(pass, HeValue, he->op_count);
    for (HeValue value = 1; value < he->op_count; value++)
        for (uint32_t i = 0; i < he_operand_count(&he->ops[value]); i++)
            last_use[he_operand(&he->ops[value], i).value] = value;
    OpRuns runs = {0};
    for (HeValue first = 1; first < he->op_count; first = runs.runs[runs.count - 1].end)
        PASS_PUSH(pass, runs.runs, runs.count, (OpRun){first, end_of_run(he, last_use, first)});
    return runs;
}

uint32_t cells_a_unit(const HeProgram *he, OpRun run, const HeOp *op) {
    return op->shape.groups / he->ops[run.first].shape.groups;
}

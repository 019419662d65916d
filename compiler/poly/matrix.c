#include "compiler/poly/matrix.h"

#include "base/integers.h"
#include "compiler/poly/cell.h"
#include "compiler/poly/complex.h"

/* Unwrapping takes two key switches an output, so it must save at least this many diagonals, and
 * a third of them. */
enum {
    LEAST_SAVED_DIAGONALS = 12
};

/* Turns the plan's table into wrapped diagonals, if that pays. */
static const Table *wrap_table(Catalog *catalog, uint32_t index) {
    Table *table = &catalog->program->plan.tables[index];
    uint32_t rows = table->period / table->diagonals.stride;
    if (table->rows >= rows + max_u32(LEAST_SAVED_DIAGONALS, rows / 2)) {
        table->kind = TABLE_WRAPPED_DIAGONALS;
        table->rows = rows;
        table->diagonals.first_offset = 0;
    }
    return table;
}

MatrixPlan plan_matrix(Catalog *catalog, HeValue value, Workload load) {
    const HeOp *op = &catalog->he->ops[value];
    const Table *table = wrap_table(catalog, catalog_he_table(op->table));
    const TableDiagonals *matrix = &table->diagonals;
    bool wrapped = table->kind == TABLE_WRAPPED_DIAGONALS;
    bool real_inputs = wrapped && wraps_into_other_texts(catalog);
    Diagonals diagonals = {.table = catalog_he_table(op->table),
                           .first = matrix->first_offset / (int32_t)matrix->stride,
                           .stride = matrix->stride,
                           .inputs = matrix->in_groups,
                           .outputs = matrix->out_groups,
                           .scale =
                               plaintext_scale(catalog->he, op) / (1 << (wrapped + real_inputs))};
    return (MatrixPlan){diagonals, choose_steps(catalog, &diagonals, op->level + 1, load), wrapped};
}

/* A matrix product takes its ciphertexts packed, so a slice of them is copied out first. */
uint32_t products_routine(Catalog *catalog, HeValue value, const MatrixPlan *matrix,
                          Blocks blocks) {
    HeSpan limbs = blocks.limbs;
    RoutineKey key = {
        ROUTINE_PRODUCTS,
        {value, blocks.inputs, blocks.outputs, limbs.first, limbs.count, blocks.accumulate}};
    uint32_t routine;
    if (catalog_recall(catalog, &key, &routine))
        return routine;
    const HeOp *op = &catalog->he->ops[value];
    Emitter emitter = emitter_begin(catalog, op->node->location.line);
    BabyGiant steps = matrix->steps;
    uint32_t level = op->level + 1, basis = slice_basis(&emitter, level, limbs);
    uint64_t limb = ring_words(&catalog->params->ring, 1, 2),
             slice = slice_words(&emitter, level, limbs);
    uint64_t whole = cipher_words(&emitter, level, !steps.settled, 2);
    Ref sums = new_parameter(&emitter, slice * steps.giants * blocks.outputs, true);
    for (uint32_t input = 0; input < blocks.inputs; input++) {
        Ref babies = new_parameter(&emitter, steps.babies * whole, false);
        Ref packed = slice < whole ? new_buffer(&emitter, steps.babies * slice) : babies;
        for (uint32_t i = 0; slice < whole && i < steps.babies; i++)
            emit_copy_limbs(&emitter, level, limbs,
                            ref_at(babies, i * whole + limbs.first * limb, 2),
                            ref_at(packed, i * slice, 2));
        for (uint32_t output = 0; output < blocks.outputs; output++)
            emit_products(&emitter, &matrix->diagonals, steps, input * op->shape.groups + output,
                          basis, ref_at(sums, slice * steps.giants * output, 0), packed,
                          blocks.accumulate || input);
    }
    return catalog_remember(catalog, &key, emitter_finish(&emitter, "products"));
}

uint32_t giants_routine(Catalog *catalog, HeValue value, const MatrixPlan *matrix, bool addends) {
    RoutineKey key = {ROUTINE_GIANTS, {value, addends}};
    uint32_t routine;
    if (catalog_recall(catalog, &key, &routine))
        return routine;
    Cell cell = begin_cell(catalog, value, addends);
    Cipher sums = begin_result(&cell).result;
    sums.extended = !matrix->steps.settled;
    uint64_t words =
        matrix->steps.giants * cipher_words(&cell.emitter, sums.level, sums.extended, 2);
    sums.ref = ref_at(new_parameter(&cell.emitter, words, false), 0, 2);
    declare_terms(&cell);
    sums.scale /= 1 + matrix->wrapped;
    Cipher total = emit_giant_steps(&cell.emitter, &matrix->diagonals, matrix->steps, sums);
    finish_extended(&cell, matrix->wrapped ? emit_unwrap(&cell.emitter, total, total) : total, 0);
    return catalog_remember(catalog, &key, emitter_finish(&cell.emitter, "giant steps"));
}

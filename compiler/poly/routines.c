#include "compiler/poly/routines.h"

#include "base/integers.h"
#include "compiler/poly/attention.h"
#include "compiler/poly/polynomial.h"
#include "compiler/poly/rotations.h"

static void emit_sum_of_products(Cell *cell) {
    Sum sum = begin_result(cell);
    for (uint32_t i = 0;
         cell->a.count && cell->b.count && i < max_u32(cell->a.count, cell->b.count); i++)
        sum_add_product(&sum, cell->op->sign, cell->a.items[i % cell->a.count],
                        cell->b.items[i % cell->b.count]);
    add_terms(cell, &sum, 0);
    finish_result(cell, sum_finish(&sum, NEW_BUFFER), 0);
}

static Cipher sum_of(Emitter *emitter, Ciphers ciphers, Ref dst) {
    if (ciphers.count == 1 && dst.space == REF_NONE)
        return ciphers.items[0];
    Sum sum = sum_begin(emitter, ciphers.items->level, false, ciphers.items->scale);
    for (uint32_t i = 0; i < ciphers.count; i++)
        sum_add(&sum, 1, ciphers.items[i]);
    return sum_finish(&sum, dst);
}

/* The sum forms at a row's first position. Moved to the last and masked, it spreads back with the
 * keys that summed it. */
static void emit_row_sum(Cell *cell) {
    Emitter *emitter = &cell->emitter;
    const HeOp *op = cell->op;
    int32_t last = (int32_t)op->count - 1;
    Cipher sums = emit_fold(emitter, sum_of(emitter, cell->a, NEW_BUFFER), op->stride, op->count);
    sums = emit_rotate(emitter, sums, -(int64_t)last * op->stride, (Switch){0});
    Plaintexts mask = emit_encode(
        emitter,
        (Encoding){.table = catalog_mask_table(emitter->catalog, op->stride, 1, last, 0, 1),
                   .rows = 1,
                   .basis = basis_id(emitter, sums.level, true),
                   .scale = op->gain * plaintext_scale(emitter->catalog->he, cell->op)});
    Sum masked = sum_begin(emitter, sums.level, true, begin_result(cell).result.scale);
    sum_add_plain_product(&masked, 1, sums, mask, 0);
    finish_extended(cell,
                    emit_fold(emitter, sum_finish(&masked, NEW_BUFFER), op->stride, op->count), 0);
}

static void emit_token_sum(Cell *cell) {
    Emitter *emitter = &cell->emitter;
    const HeProgram *he = emitter->catalog->he;
    Cipher sum = emit_fold(emitter, sum_of(emitter, cell->a, NEW_BUFFER), he_token_stride(he),
                           he->packing.layout.tile_tokens);
    emit_add(emitter, emit_settle(emitter, sum), NO_CIPHER, cell->dst);
}

/* A polynomial sets `witness`, unless that is NULL. */
static void emit_op(Cell *cell, Branch branch, Cipher *witness) {
    const HeOp *op = cell->op;
    switch (op->kind) {
    case HE_POLYNOMIAL:
        emit_branch(&cell->emitter, cell->a.items[0], op->coefficients, op->degree, branch,
                    op->scale, cell->dst, witness);
        break;
    case HE_ROW_SUM:
        emit_row_sum(cell);
        break;
    case HE_TOKEN_SUM:
        emit_token_sum(cell);
        break;
    case HE_SKEW:
        emit_skew(cell);
        break;
    case HE_SCORES:
        emit_scores(cell);
        break;
    case HE_CONTEXT:
        emit_context(cell);
        break;

    default:
        emit_sum_of_products(cell);
    }
}

/* The ops that take a causal cell as a whole have a routine for each tile. */
static uint32_t routine_tile(const HeProgram *he, const HeOp *op, uint32_t cell) {
    return op->causal != he->ops[op->a].causal ? cell / op->shape.groups : 0;
}

uint32_t op_routine(Routines *routines, HeValue value, Task task) {
    const HeProgram *he = routines->catalog->he;
    uint32_t summands = task.summands.count, tile = routine_tile(he, &he->ops[value], task.cell);
    RoutineKey key = {ROUTINE_OP, {value, summands, task.addends, task.branch.rank, tile}};
    uint32_t routine;
    if (catalog_recall(routines->catalog, &key, &routine))
        return routine;
    Cell cell = begin_cell_in_tile(routines->catalog, value, tile, task.addends);
    if (cell.op->a)
        cell.a = declare_operand(&cell, 0, summands);
    if (cell.op->b)
        cell.b = declare_operand(&cell, 1, summands);
    declare_terms(&cell);
    bool watched = feeds_alarm(cell.op, task);
    Cipher witness = cell.b.count ? cell.b.items[0] : NO_CIPHER;
    emit_op(&cell, task.branch, watched ? &witness : NULL);
    if (watched)
        alarm_watch(&routines->alarm, &cell.emitter, cell.op, witness);
    return end_cell(&cell, &key);
}

uint32_t row_sum_routine(Routines *routines, HeValue value, uint32_t count) {
    RoutineKey key = {ROUTINE_ROW_SUM, {value, count}};
    uint32_t routine;
    if (catalog_recall(routines->catalog, &key, &routine))
        return routine;
    Cell cell = begin_cell(routines->catalog, value, true);
    cell.a = declare_ciphers(&cell.emitter, operand_shape(&cell, 0), count);
    emit_row_sum(&cell);
    return end_cell(&cell, &key);
}

uint32_t bootstrap_routine(Routines *routines, HeValue value, uint32_t count) {
    RoutineKey key = {ROUTINE_BOOTSTRAP, {value, count}};
    uint32_t routine;
    if (catalog_recall(routines->catalog, &key, &routine))
        return routine;
    Cell cell = begin_cell(routines->catalog, value, true);
    Ref results[2] = {cell.dst};
    if (count == 2)
        results[1] = new_parameter(&cell.emitter, cell.emitter.parameters->words, true);
    cell.a = declare_ciphers(&cell.emitter, operand_shape(&cell, 0), count);
    emit_bootstrap(&cell.emitter, &routines->bootstrapper, cell.op, cell.a.items, results, count);
    return end_cell(&cell, &key);
}

uint32_t addition_routine(Routines *routines, uint32_t level, Runs runs) {
    RoutineKey key = {ROUTINE_ADDITION, {level, runs.count, runs.width, (int64_t)runs.stride}};
    uint32_t routine;
    if (catalog_recall(routines->catalog, &key, &routine))
        return routine;
    Emitter emitter = emitter_begin(routines->catalog, 0);
    Ref dst = new_parameter(&emitter, cipher_words(&emitter, level, false, 2), true);
    sum_of(&emitter, declare_runs(&emitter, (Cipher){.level = level, .scale = 1}, runs), dst);
    return catalog_remember(routines->catalog, &key, emitter_finish(&emitter, "addition"));
}

#include "compiler/poly/routines.h"

#include <math.h>

#include "base/integers.h"
#include "compiler/planner/dependencies.h"
#include "compiler/poly/band.h"
#include "compiler/poly/polynomial.h"
#include "compiler/poly/rotations.h"

/* A band product takes this many of y at a time, which bounds its memory. */
enum {
    BAND_CHUNK = 16
};

typedef struct {
    Cipher *items;
    uint32_t count;
} Ciphers;

typedef struct {
    Emitter emitter;
    const HeOp *op;
    bool addends;
    Ref dst;
    Ciphers a, b;
    Ciphers *terms;
} Cell;

uint32_t operand_level(const HeProgram *he, const HeOp *op, HeOperand operand) {
    return op->kind == HE_BOOTSTRAP ? floor_level(he->params) : op->level + operand.depth;
}

uint32_t operand_width(const HeProgram *he, const HeOp *op, HeOperand operand) {
    uint32_t width = he->ops[operand.value].shape.width;
    return op->kind == HE_SCORES ? width : he_span(0, op->shape.width, width).count;
}

static Ciphers declare_ciphers(Emitter *emitter, Cipher shape, uint32_t count) {
    Ciphers ciphers = {PASS_NEW(emitter->catalog->pass, Cipher, count), count};
    uint64_t words = cipher_words(emitter, shape.level, false, 2);
    for (uint32_t i = 0; i < count; i++)
        ciphers.items[i] = new_cipher(emitter, shape, 2, new_parameter(emitter, words, false));
    return ciphers;
}

static Cipher operand_shape(const Cell *cell, uint32_t index) {
    const HeProgram *he = cell->emitter.catalog->he;
    HeOperand operand = he_operand(cell->op, index);
    return (Cipher){.level = operand_level(he, cell->op, operand),
                    .scale = he->ops[operand.value].scale};
}

static Ciphers declare_operand(Cell *cell, uint32_t index, uint32_t summands) {
    const HeProgram *he = cell->emitter.catalog->he;
    uint32_t cells = source_count(sources_of(he, cell->op, index, 0, (HeSpan){0, summands}));
    return declare_ciphers(&cell->emitter, operand_shape(cell, index),
                           cells * operand_width(he, cell->op, he_operand(cell->op, index)));
}

static void declare_terms(Cell *cell) {
    uint32_t count = cell->addends ? cell->op->term_count : 0;
    cell->terms = PASS_NEW(cell->emitter.catalog->pass, Ciphers, count);
    for (uint32_t i = 0; i < count; i++)
        cell->terms[i] = declare_operand(cell, he_operand_count(cell->op) - count + i, 1);
}

/* Declares the result. */
static Cell begin_cell(Routines *routines, HeValue value, bool addends) {
    const HeOp *op = &routines->catalog->he->ops[value];
    Cell cell = {emitter_begin(routines->catalog, op->node->location.line), op, .addends = addends};
    uint64_t words = cipher_words(&cell.emitter, op->level, false, 2);
    cell.dst = new_parameter(&cell.emitter,
                             computes_whole_cells(op) ? op->shape.width * words : words, true);
    return cell;
}

static uint32_t end_cell(Cell *cell, const RoutineKey *key) {
    return catalog_remember(cell->emitter.catalog, key,
                            emitter_finish(&cell->emitter, he_kind_name(cell->op->kind)));
}

static Plaintexts encode_positions(Cell *cell, HeTable table, uint32_t level, double scale) {
    return emit_encode(&cell->emitter, (Encoding){.table = catalog_he_table(table),
                                                  .per_call = cell->op->shape.groups > 1,
                                                  .rows = 1,
                                                  .basis = basis_id(&cell->emitter, level, false),
                                                  .scale = scale});
}

static Sum begin_result(Cell *cell) {
    return sum_for(&cell->emitter, cell->op->level, cell->op->scale);
}

static void add_terms(Cell *cell, Sum *sum, uint32_t index) {
    for (uint32_t i = 0; cell->addends && i < cell->op->term_count; i++) {
        const HeTerm *term = &cell->op->terms[i];
        Cipher x = cell->terms[i].items[index % cell->terms[i].count];
        if (!term->table) {
            sum_add(sum, term->scalar, x);
            continue;
        }
        double scale = fabs(term->scalar) * sum->result.scale / x.scale;
        sum_add_plain_product(sum, term->scalar < 0 ? -1 : 1, x,
                              encode_positions(cell, term->table, x.level, scale), 0);
    }
}

/* The bias waits for the rescale: before it, the scale is too large to encode at. */
static void finish(Cell *cell, Cipher wide, uint32_t index) {
    Emitter *emitter = &cell->emitter;
    const HeOp *op = cell->op;
    Ref dst = ref_at(cell->dst, index * cipher_words(emitter, op->level, false, 2), 2);
    Cipher result = emit_rescale(emitter, wide, dst);
    if (!cell->addends || (!op->bias && op->constant == 0))
        return;
    Sum sum = sum_begin(emitter, op->level, false, result.scale);
    sum_add(&sum, 1, result);
    if (op->bias)
        sum_add_plain(&sum, encode_positions(cell, op->bias, op->level, result.scale));
    if (op->constant != 0)
        sum_add_constant(&sum, op->constant);
    sum_finish(&sum, dst);
}

static void finish_extended(Cell *cell, Cipher wide, uint32_t index) {
    Emitter *emitter = &cell->emitter;
    if (cell->addends && cell->op->term_count) {
        Sum sum = begin_result(cell);
        add_terms(cell, &sum, index);
        Cipher terms = emit_extend(emitter, sum_finish(&sum, NEW_BUFFER), NEW_BUFFER);
        wide = emit_add(emitter, wide, terms, NEW_BUFFER);
    }
    finish(cell, wide, index);
}

static void emit_sum_of_products(Cell *cell) {
    Sum sum = begin_result(cell);
    for (uint32_t i = 0;
         cell->a.count && cell->b.count && i < max_u32(cell->a.count, cell->b.count); i++)
        sum_add_product(&sum, cell->op->sign, cell->a.items[i % cell->a.count],
                        cell->b.items[i % cell->b.count]);
    add_terms(cell, &sum, 0);
    finish(cell, sum_finish(&sum, NEW_BUFFER), 0);
}

/* The scale of a plaintext that takes `a` to the op's scale in one level. */
static double plaintext_scale(const HeProgram *he, const HeOp *op) {
    return op->scale * level_modulus(he->params, op->level + 1) / he->ops[op->a].scale;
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

static void emit_skew(Cell *cell) {
    Emitter *emitter = &cell->emitter;
    Catalog *catalog = emitter->catalog;
    Diagonals diagonals = {
        .table = catalog_mask_table(catalog, cell->op->stride, cell->op->count, 0, 1, 1),
        .stride = he_token_stride(catalog->he),
        .inputs = 1,
        .outputs = 1,
        .scale = plaintext_scale(emitter->catalog->he, cell->op)};
    finish(cell, emit_diagonal_product(&cell->emitter, &diagonals, cell->a.items[0]), 0);
}

/* b is [tiles][parts]. Gives rot(b[tile][part], r k t) for `count` values of tile * R + r from
 * `first` on, part by part. `previous` holds those just before, and then the last of these. */
static Cipher *shifted_b(Cell *cell, uint32_t first, uint32_t count, uint32_t parts,
                         Cipher *previous) {
    Emitter *emitter = &cell->emitter;
    const HeProgram *he = emitter->catalog->he;
    uint32_t per_tile = ceil_div(he->packing.layout.tile_tokens, cell->op->count);
    int64_t step = (int64_t)cell->op->count * he_token_stride(he);
    Cipher *shifted = PASS_NEW(emitter->catalog->pass, Cipher, count * parts);
    for (uint32_t i = 0; i < count * parts; i++) {
        uint32_t index = first + i / parts, part = i % parts;
        previous[part] =
            index % per_tile
                ? emit_settle(emitter, emit_rotate(emitter, previous[part], step, (Switch){0}))
                : cell->b.items[index / per_tile * parts + part];
        shifted[i] = previous[part];
    }
    return shifted;
}

static Band band_of(Cell *cell, int64_t y_step) {
    return (Band){.span = cell->op->count,
                  .lanes = cell->op->stride,
                  .y_step = y_step,
                  .scale = begin_result(cell).result.scale};
}

static void emit_scores(Cell *cell) {
    Catalog *catalog = cell->emitter.catalog;
    Band band = band_of(cell, (int64_t)cell->op->stride - he_token_stride(catalog->he));
    band.x = cell->a.items;
    band.inputs = cell->a.count;
    Cipher *previous = PASS_NEW(catalog->pass, Cipher, band.inputs);
    for (uint32_t first = 0; first < cell->op->shape.width; first += band.outputs) {
        band.outputs = min_u32(ceil_div(BAND_CHUNK, band.inputs), cell->op->shape.width - first);
        band.y = shifted_b(cell, first, band.outputs, band.inputs, previous);
        Cipher *scores = emit_band(&cell->emitter, &band);
        for (uint32_t i = 0; i < band.outputs; i++)
            finish_extended(cell, scores[i], first + i);
    }
}

static void emit_context(Cell *cell) {
    Band band = band_of(cell, he_token_stride(cell->emitter.catalog->he));
    band.outputs = 1;
    Cipher previous = NO_CIPHER, total = NO_CIPHER;
    for (uint32_t first = 0; first < cell->a.count; first += band.inputs) {
        band.inputs = min_u32(BAND_CHUNK / 2, cell->a.count - first);
        band.x = cell->a.items + first;
        band.y = shifted_b(cell, first, band.inputs, 1, &previous);
        total = emit_add(&cell->emitter, total, *emit_band(&cell->emitter, &band), NEW_BUFFER);
    }
    finish_extended(cell, total, 0);
}

static void emit_op(Cell *cell) {
    const HeOp *op = cell->op;
    switch (op->kind) {
    case HE_POLYNOMIAL:
        emit_polynomial(&cell->emitter, cell->a.items[0], op->coefficients, op->degree, op->scale,
                        cell->dst);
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

uint32_t op_routine(Routines *routines, HeValue value, uint32_t summands, bool addends) {
    RoutineKey key = {ROUTINE_OP, {value, summands, addends}};
    uint32_t routine;
    if (catalog_recall(routines->catalog, &key, &routine))
        return routine;
    Cell cell = begin_cell(routines, value, addends);
    if (cell.op->a)
        cell.a = declare_operand(&cell, 0, summands);
    if (cell.op->b)
        cell.b = declare_operand(&cell, 1, summands);
    declare_terms(&cell);
    emit_op(&cell);
    return end_cell(&cell, &key);
}

uint32_t row_sum_routine(Routines *routines, HeValue value, uint32_t count) {
    RoutineKey key = {ROUTINE_ROW_SUM, {value, count}};
    uint32_t routine;
    if (catalog_recall(routines->catalog, &key, &routine))
        return routine;
    Cell cell = begin_cell(routines, value, true);
    cell.a = declare_ciphers(&cell.emitter, operand_shape(&cell, 0), count);
    emit_row_sum(&cell);
    return end_cell(&cell, &key);
}

uint32_t bootstrap_routine(Routines *routines, HeValue value, uint32_t count) {
    RoutineKey key = {ROUTINE_BOOTSTRAP, {value, count}};
    uint32_t routine;
    if (catalog_recall(routines->catalog, &key, &routine))
        return routine;
    Cell cell = begin_cell(routines, value, true);
    Ref results[2] = {cell.dst};
    if (count == 2)
        results[1] = new_parameter(&cell.emitter, cell.emitter.parameters->words, true);
    cell.a = declare_ciphers(&cell.emitter, operand_shape(&cell, 0), count);
    emit_bootstrap(&cell.emitter, &routines->bootstrapper, cell.op, cell.a.items, results, count);
    return end_cell(&cell, &key);
}

uint32_t addition_routine(Routines *routines, uint32_t level, uint32_t count) {
    RoutineKey key = {ROUTINE_ADDITION, {level, count}};
    uint32_t routine;
    if (catalog_recall(routines->catalog, &key, &routine))
        return routine;
    Emitter emitter = emitter_begin(routines->catalog, 0);
    Ref dst = new_parameter(&emitter, cipher_words(&emitter, level, false, 2), true);
    sum_of(&emitter, declare_ciphers(&emitter, (Cipher){.level = level, .scale = 1}, count), dst);
    return catalog_remember(routines->catalog, &key, emitter_finish(&emitter, "addition"));
}

MatrixPlan plan_matrix(Routines *routines, HeValue value, uint32_t outputs, bool gathered) {
    const HeProgram *he = routines->catalog->he;
    const HeOp *op = &he->ops[value];
    const TableDiagonals *matrix = &he->tables[op->table].diagonals;
    Diagonals diagonals = {.table = catalog_he_table(op->table),
                           .first = matrix->first_offset / (int32_t)matrix->stride,
                           .stride = matrix->stride,
                           .inputs = matrix->in_groups,
                           .outputs = matrix->out_groups,
                           .scale = plaintext_scale(he, op)};
    return (MatrixPlan){
        diagonals, choose_steps(routines->catalog, &diagonals, op->level + 1, outputs, gathered)};
}

/* A matrix product takes its ciphertexts packed, so a slice of them is copied out first. */
uint32_t products_routine(Routines *routines, HeValue value, const MatrixPlan *matrix,
                          Blocks blocks) {
    HeSpan limbs = blocks.limbs;
    RoutineKey key = {
        ROUTINE_PRODUCTS,
        {value, blocks.inputs, blocks.outputs, limbs.first, limbs.count, blocks.accumulate}};
    uint32_t routine;
    if (catalog_recall(routines->catalog, &key, &routine))
        return routine;
    const HeOp *op = &routines->catalog->he->ops[value];
    Emitter emitter = emitter_begin(routines->catalog, op->node->location.line);
    BabyGiant steps = matrix->steps;
    uint32_t level = op->level + 1, basis = slice_basis(&emitter, level, limbs);
    uint64_t limb = ring_words(&routines->catalog->params->ring, 1, 2), slice = limbs.count * limb;
    uint64_t whole = cipher_words(&emitter, level, true, 2);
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
    return catalog_remember(routines->catalog, &key, emitter_finish(&emitter, "products"));
}

uint32_t giants_routine(Routines *routines, HeValue value, const MatrixPlan *matrix) {
    RoutineKey key = {ROUTINE_GIANTS, {value}};
    uint32_t routine;
    if (catalog_recall(routines->catalog, &key, &routine))
        return routine;
    Cell cell = begin_cell(routines, value, true);
    Cipher sums = begin_result(&cell).result;
    sums.extended = true;
    uint64_t words = matrix->steps.giants * cipher_words(&cell.emitter, sums.level, true, 2);
    sums.ref = ref_at(new_parameter(&cell.emitter, words, false), 0, 2);
    declare_terms(&cell);
    finish_extended(&cell, emit_giant_steps(&cell.emitter, &matrix->diagonals, matrix->steps, sums),
                    0);
    return catalog_remember(routines->catalog, &key, emitter_finish(&cell.emitter, "giant steps"));
}

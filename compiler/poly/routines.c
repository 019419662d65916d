#include "compiler/poly/routines.h"

#include <math.h>

#include "base/integers.h"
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

/* With `baby_count`, each parameter is that many extended ciphertexts. */
static Ciphers declare_operand(Cell *cell, HeOperand operand, uint32_t baby_count) {
    Emitter *emitter = &cell->emitter;
    const HeProgram *he = emitter->catalog->he;
    Cipher shape = {.level = operand_level(he, cell->op, operand),
                    .extended = baby_count > 0,
                    .scale = he->ops[operand.value].scale};
    uint64_t words = max_u32(baby_count, 1) * cipher_words(emitter, shape.level, shape.extended, 2);
    Ciphers ciphers = {.count = he_operand_tiles(he, cell->op, operand, 0).count *
                                he_operand_groups(he, cell->op, operand, 0).count *
                                operand_width(he, cell->op, operand)};
    ciphers.items = PASS_NEW(emitter->catalog->pass, Cipher, ciphers.count);
    for (uint32_t i = 0; i < ciphers.count; i++)
        ciphers.items[i] = new_cipher(emitter, shape, 2, new_parameter(emitter, words, false));
    return ciphers;
}

static void declare_parameters(Cell *cell, const OpRoutine *routine) {
    const HeOp *op = cell->op;
    uint64_t words = cipher_words(&cell->emitter, op->level, false, 2);
    cell->dst =
        new_parameter(&cell->emitter, routine->whole_cell ? op->shape.width * words : words, true);
    cell->terms = PASS_NEW(cell->emitter.catalog->pass, Ciphers, op->term_count);
    uint32_t index = 0;
    if (op->a)
        cell->a = declare_operand(cell, he_operand(op, index++), routine->baby_count);
    if (op->b)
        cell->b = declare_operand(cell, he_operand(op, index++), 0);
    for (uint32_t i = 0; i < op->term_count; i++)
        cell->terms[i] = declare_operand(cell, he_operand(op, index++), 0);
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
    for (uint32_t i = 0; i < cell->op->term_count; i++) {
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
    if (!op->bias && op->constant == 0)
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
    if (cell->op->term_count) {
        Sum sum = begin_result(cell);
        add_terms(cell, &sum, index);
        Cipher terms = emit_extend(emitter, sum_finish(&sum, NEW_BUFFER), NEW_BUFFER);
        wide = emit_add(emitter, wide, terms, NEW_BUFFER);
    }
    finish(cell, wide, index);
}

static void emit_products(Cell *cell) {
    Sum sum = begin_result(cell);
    for (uint32_t i = 0;
         cell->a.count && cell->b.count && i < max_u32(cell->a.count, cell->b.count); i++)
        sum_add_product(&sum, cell->op->sign, cell->a.items[i % cell->a.count],
                        cell->b.items[i % cell->b.count]);
    add_terms(cell, &sum, 0);
    finish(cell, sum_finish(&sum, NEW_BUFFER), 0);
}

/* The scale of a plaintext that takes `a` to the op's scale in one level. */
static double plaintext_scale(Cell *cell) {
    return begin_result(cell).result.scale / cell->emitter.catalog->he->ops[cell->op->a].scale;
}

static Diagonals matrix_diagonals(Cell *cell) {
    const TableDiagonals *matrix = &cell->emitter.catalog->he->tables[cell->op->table].diagonals;
    return (Diagonals){.table = catalog_he_table(cell->op->table),
                       .first = matrix->first_offset / (int32_t)matrix->stride,
                       .stride = matrix->stride,
                       .inputs = matrix->in_groups,
                       .outputs = matrix->out_groups,
                       .scale = plaintext_scale(cell)};
}

static void make_baby_routine(Cell *cell, OpRoutine *routine) {
    Diagonals diagonals = matrix_diagonals(cell);
    Emitter emitter = emitter_begin(cell->emitter.catalog, cell->emitter.line);
    Cipher x = {.level = cell->op->level + 1};
    routine->baby_stride = diagonals.stride;
    routine->baby_count = choose_baby_count(&emitter, &diagonals, x.level);
    Ref packed = new_parameter(
        &emitter, routine->baby_count * cipher_words(&emitter, x.level, true, 2), true);
    x.ref = ref_at(new_parameter(&emitter, cipher_words(&emitter, x.level, false, 2), false), 0, 2);
    emit_baby_steps(&emitter, x, diagonals.stride, routine->baby_count, packed);
    routine->babies = emitter_finish(&emitter, "baby steps");
}

static void emit_transform(Cell *cell, uint32_t baby_count) {
    Diagonals diagonals = matrix_diagonals(cell);
    finish_extended(cell, emit_giant_steps(&cell->emitter, &diagonals, cell->a.items, baby_count),
                    0);
}

static Cipher sum_of_a(Cell *cell) {
    Cipher first = cell->a.items[0];
    if (cell->a.count == 1)
        return first;
    Sum sum = sum_begin(&cell->emitter, first.level, false, first.scale);
    for (uint32_t i = 0; i < cell->a.count; i++)
        sum_add(&sum, 1, cell->a.items[i]);
    return sum_finish(&sum, NEW_BUFFER);
}

/* The sum forms at a row's first position. Moved to the last and masked, it spreads back with the
 * keys that summed it. */
static void emit_row_sum(Cell *cell) {
    Emitter *emitter = &cell->emitter;
    const HeOp *op = cell->op;
    int32_t last = (int32_t)op->count - 1;
    Cipher sums = emit_fold(emitter, sum_of_a(cell), op->stride, op->count);
    sums = emit_rotate(emitter, sums, -(int64_t)last * op->stride, (Switch){0});
    Plaintexts mask = emit_encode(
        emitter,
        (Encoding){.table = catalog_mask_table(emitter->catalog, op->stride, 1, last, 0, 1),
                   .rows = 1,
                   .basis = basis_id(emitter, sums.level, true),
                   .scale = op->gain * plaintext_scale(cell)});
    Sum masked = sum_begin(emitter, sums.level, true, begin_result(cell).result.scale);
    sum_add_plain_product(&masked, 1, sums, mask, 0);
    finish_extended(cell,
                    emit_fold(emitter, sum_finish(&masked, NEW_BUFFER), op->stride, op->count), 0);
}

static void emit_token_sum(Cell *cell) {
    Emitter *emitter = &cell->emitter;
    const HeProgram *he = emitter->catalog->he;
    Cipher sum =
        emit_fold(emitter, sum_of_a(cell), he_token_stride(he), he->packing.layout.tile_tokens);
    emit_add(emitter, emit_settle(emitter, sum), NO_CIPHER, cell->dst);
}

static void emit_skew(Cell *cell) {
    Catalog *catalog = cell->emitter.catalog;
    Diagonals diagonals = {
        .table = catalog_mask_table(catalog, cell->op->stride, cell->op->count, 0, 1, 1),
        .stride = he_token_stride(catalog->he),
        .inputs = 1,
        .outputs = 1,
        .scale = plaintext_scale(cell)};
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

OpRoutine make_op_routine(Catalog *catalog, Bootstrapper *bootstrapper, const HeOp *op) {
    Cell cell = {.emitter = emitter_begin(catalog, op->node->location.line), .op = op};
    OpRoutine routine = {.whole_cell = op->kind == HE_SCORES};
    if (op->kind == HE_TRANSFORM)
        make_baby_routine(&cell, &routine);
    declare_parameters(&cell, &routine);
    switch (op->kind) {
    case HE_TRANSFORM:
        emit_transform(&cell, routine.baby_count);
        break;
    case HE_POLYNOMIAL:
        emit_polynomial(&cell.emitter, cell.a.items[0], op->coefficients, op->degree, op->scale,
                        cell.dst);
        break;
    case HE_ROW_SUM:
        emit_row_sum(&cell);
        break;
    case HE_TOKEN_SUM:
        emit_token_sum(&cell);
        break;
    case HE_SKEW:
        emit_skew(&cell);
        break;
    case HE_SCORES:
        emit_scores(&cell);
        break;
    case HE_CONTEXT:
        emit_context(&cell);
        break;
    case HE_BOOTSTRAP:
        emit_bootstrap(&cell.emitter, bootstrapper, op, cell.a.items[0], cell.dst);
        break;
    default:
        emit_products(&cell);
    }
    routine.routine = emitter_finish(&cell.emitter, he_kind_name(op->kind));
    return routine;
}

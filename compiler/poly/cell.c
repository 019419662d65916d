#include "compiler/poly/cell.h"

#include <math.h>

#include "compiler/planner/dependencies.h"

uint32_t operand_level(const HeProgram *he, const HeOp *op, HeOperand operand) {
    return op->kind == HE_BOOTSTRAP ? floor_level(he->params) : op->level + operand.depth;
}

uint32_t operand_width(const HeProgram *he, const HeOp *op, HeOperand operand, uint32_t tile) {
    uint32_t width = he_width(&he->ops[operand.value], tile);
    return op->kind == HE_SCORES ? width : he_span(0, he_width(op, tile), width).count;
}

Runs operand_runs(Emitter *emitter, const HeOp *op, uint32_t index, uint32_t tile,
                  uint32_t summands) {
    const HeProgram *he = emitter->catalog->he;
    HeOperand operand = he_operand(op, index);
    Sources sources = sources_of(he, op, index, tile * op->shape.groups, (HeSpan){0, summands});
    uint32_t width = operand_width(he, op, operand, tile);
    return (Runs){source_count(sources), width,
                  width > 1 ? cipher_words(emitter, he->ops[operand.value].level, false, 2) : 0};
}

Ciphers declare_runs(Emitter *emitter, Cipher shape, Runs runs) {
    Ciphers ciphers = {PASS_NEW(emitter->catalog->pass, Cipher, (size_t)runs.count * runs.width),
                       0};
    uint64_t words = (runs.width - 1) * runs.stride + cipher_words(emitter, shape.level, false, 2);
    for (uint32_t run = 0; run < runs.count; run++) {
        Ref first = new_parameter(emitter, words, false);
        for (uint32_t i = 0; i < runs.width; i++)
            ciphers.items[ciphers.count++] =
                new_cipher(emitter, shape, 2, ref_at(first, i * runs.stride, 0));
    }
    return ciphers;
}

Ciphers declare_ciphers(Emitter *emitter, Cipher shape, uint32_t count) {
    return declare_runs(emitter, shape, (Runs){count, .width = 1});
}

Cipher operand_shape(const Cell *cell, uint32_t index) {
    const HeProgram *he = cell->emitter.catalog->he;
    HeOperand operand = he_operand(cell->op, index);
    return (Cipher){.level = operand_level(he, cell->op, operand),
                    .scale = he->ops[operand.value].scale};
}

Ciphers declare_operand(Cell *cell, uint32_t index, uint32_t summands) {
    return declare_runs(&cell->emitter, operand_shape(cell, index),
                        operand_runs(&cell->emitter, cell->op, index, cell->tile, summands));
}

void declare_terms(Cell *cell) {
    uint32_t count = cell->addends ? cell->op->term_count : 0;
    cell->terms = PASS_NEW(cell->emitter.catalog->pass, Ciphers, count);
    for (uint32_t i = 0; i < count; i++)
        cell->terms[i] = declare_operand(cell, he_operand_count(cell->op) - count + i, 1);
}

Cell begin_cell_in_tile(Catalog *catalog, HeValue value, uint32_t tile, bool addends) {
    const HeOp *op = &catalog->he->ops[value];
    Cell cell = {emitter_begin(catalog, op->node->location.line), op, tile, .addends = addends};
    uint64_t words = cipher_words(&cell.emitter, op->level, false, 2);
    cell.dst = new_parameter(&cell.emitter,
                             computes_whole_cells(op) ? he_width(op, tile) * words : words, true);
    return cell;
}

Cell begin_cell(Catalog *catalog, HeValue value, bool addends) {
    return begin_cell_in_tile(catalog, value, 0, addends);
}

uint32_t end_cell(Cell *cell, const RoutineKey *key) {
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

Sum begin_result(Cell *cell) {
    return sum_for(&cell->emitter, cell->op->level, cell->op->scale);
}

void add_terms(Cell *cell, Sum *sum, uint32_t index) {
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
void finish_result(Cell *cell, Cipher wide, uint32_t index) {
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

void finish_extended(Cell *cell, Cipher wide, uint32_t index) {
    Emitter *emitter = &cell->emitter;
    if (cell->addends && cell->op->term_count) {
        Sum sum = begin_result(cell);
        add_terms(cell, &sum, index);
        Cipher terms = emit_extend(emitter, sum_finish(&sum, NEW_BUFFER), NEW_BUFFER);
        wide = emit_add(emitter, wide, terms, NEW_BUFFER);
    }
    finish_result(cell, wide, index);
}

double plaintext_scale(const HeProgram *he, const HeOp *op) {
    return op->scale * level_modulus(he->params, op->level + 1) / he->ops[op->a].scale;
}

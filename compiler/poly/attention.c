#include "compiler/poly/attention.h"

#include "base/integers.h"
#include "compiler/poly/band.h"
#include "compiler/poly/diagonals.h"

enum {
    /* A band product takes this many of y at a time, which bounds its memory. */
    BAND_CHUNK = 16,
    /* Up to this span each y has half the baby steps, so twice as many fit. */
    SHORT_SPAN = 32,
    /* Of a head. More would share relinearisations, but leave room for fewer outputs, and the
     * queries are rotated anew for each run of outputs. */
    PARTS_AT_ONCE = 2
};

void emit_skew(Cell *cell) {
    Emitter *emitter = &cell->emitter;
    Catalog *catalog = emitter->catalog;
    Diagonals diagonals = {
        .table = catalog_mask_table(catalog, cell->op->stride, cell->op->count, 0, 1, 1),
        .stride = he_token_stride(catalog->he),
        .inputs = 1,
        .outputs = 1,
        .scale = plaintext_scale(emitter->catalog->he, cell->op)};
    finish_result(cell, emit_diagonal_product(&cell->emitter, &diagonals, cell->a.items[0]), 0);
}

/* b is [tiles][parts]. Gives rot(b[tile][part], r k t) for `count` values of tile * R + r from
 * `first` on, for each of `some` parts. `previous` holds those just before, and then the last of
 * these. */
static Cipher *shifted_b(Cell *cell, uint32_t first, uint32_t count, uint32_t parts, HeSpan some,
                         Cipher *previous) {
    Emitter *emitter = &cell->emitter;
    const HeProgram *he = emitter->catalog->he;
    uint32_t per_tile = ceil_div(he->packing.layout.tile_tokens, cell->op->count);
    int64_t step = (int64_t)cell->op->count * he_token_stride(he);
    Cipher *shifted = PASS_NEW(emitter->catalog->pass, Cipher, count * some.count);
    for (uint32_t i = 0; i < count * some.count; i++) {
        uint32_t index = first + i / some.count, part = some.first + i % some.count;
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

/* Ciphertexts `outputs` of the cell, summed over the head's parts. */
static Cipher *sum_over_parts(Cell *cell, HeSpan outputs, Cipher *previous) {
    Emitter *emitter = &cell->emitter;
    Band band = band_of(cell, (int64_t)cell->op->stride - he_token_stride(emitter->catalog->he));
    band.outputs = outputs.count;
    Cipher *sums = PASS_NEW(emitter->catalog->pass, Cipher, outputs.count);
    for (uint32_t part = 0; part < cell->a.count; part += band.inputs) {
        band.inputs = min_u32(PARTS_AT_ONCE, cell->a.count - part);
        band.x = cell->a.items + part;
        band.y = shifted_b(cell, outputs.first, outputs.count, cell->a.count,
                           (HeSpan){part, band.inputs}, previous);
        const Cipher *scores = emit_band(emitter, &band);
        for (uint32_t i = 0; i < outputs.count; i++)
            sums[i] = emit_add(emitter, sums[i], scores[i], NEW_BUFFER);
    }
    return sums;
}

void emit_scores(Cell *cell) {
    Cipher *previous = PASS_NEW(cell->emitter.catalog->pass, Cipher, cell->a.count);
    uint32_t width = he_width(cell->op, cell->tile), chunk = BAND_CHUNK;
    if (cell->op->count > SHORT_SPAN)
        chunk /= min_u32(PARTS_AT_ONCE, cell->a.count);
    for (uint32_t first = 0; first < width; first += chunk) {
        HeSpan outputs = {first, min_u32(chunk, width - first)};
        const Cipher *scores = sum_over_parts(cell, outputs, previous);
        for (uint32_t i = 0; i < outputs.count; i++)
            finish_extended(cell, scores[i], first + i);
    }
}

void emit_context(Cell *cell) {
    Band band = band_of(cell, he_token_stride(cell->emitter.catalog->he));
    band.outputs = 1;
    Cipher previous = NO_CIPHER, total = NO_CIPHER;
    for (uint32_t first = 0; first < cell->a.count; first += band.inputs) {
        band.inputs = min_u32(BAND_CHUNK / 2, cell->a.count - first);
        band.x = cell->a.items + first;
        band.y = shifted_b(cell, first, band.inputs, 1, (HeSpan){0, 1}, &previous);
        total = emit_add(&cell->emitter, total, *emit_band(&cell->emitter, &band), NEW_BUFFER);
    }
    finish_extended(cell, total, 0);
}

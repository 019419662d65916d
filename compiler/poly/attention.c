#include "compiler/poly/attention.h"

#include "base/integers.h"
#include "compiler/poly/band.h"
#include "compiler/poly/diagonals.h"

/* A band product takes this many of y at a time, which bounds its memory. */
enum {
    BAND_CHUNK = 16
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

void emit_scores(Cell *cell) {
    Catalog *catalog = cell->emitter.catalog;
    Band band = band_of(cell, (int64_t)cell->op->stride - he_token_stride(catalog->he));
    band.x = cell->a.items;
    band.inputs = cell->a.count;
    Cipher *previous = PASS_NEW(catalog->pass, Cipher, band.inputs);
    uint32_t width = he_width(cell->op, cell->tile);
    for (uint32_t first = 0; first < width; first += band.outputs) {
        band.outputs = min_u32(ceil_div(BAND_CHUNK, band.inputs), width - first);
        band.y = shifted_b(cell, first, band.outputs, band.inputs, previous);
        Cipher *scores = emit_band(&cell->emitter, &band);
        for (uint32_t i = 0; i < band.outputs; i++)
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
        band.y = shifted_b(cell, first, band.inputs, 1, &previous);
        total = emit_add(&cell->emitter, total, *emit_band(&cell->emitter, &band), NEW_BUFFER);
    }
    finish_extended(cell, total, 0);
}

#include "compiler/poly/attention.h"

#include "base/integers.h"
#include "compiler/poly/band.h"
#include "compiler/poly/complex.h"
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
    bool real_only = wraps_into_other_texts(catalog);
    Diagonals diagonals = {
        .table = catalog_mask_table(catalog, cell->op->stride, cell->op->count, 0, 1, 1),
        .stride = he_token_stride(catalog->he),
        .inputs = 1,
        .outputs = 1,
        .scale = plaintext_scale(catalog->he, cell->op) / (1 + real_only)};
    Cipher skewed = emit_diagonal_product(emitter, &diagonals, cell->a.items[0]);
    finish_result(cell, real_only ? emit_real_part(emitter, skewed) : skewed, 0);
}

static uint32_t runs_in_tile(const Cell *cell) {
    return ceil_div(cell->emitter.catalog->he->packing.layout.tile_tokens, cell->op->count);
}

/* b is [tiles][parts]. Gives rot(b[tile][part], r k t) for `count` values of tile * R + r from
 * `first` on, for each of `some` parts. `previous` holds those just before, and then the last of
 * these. */
static Cipher *shifted_b(Cell *cell, uint32_t first, uint32_t count, uint32_t parts, HeSpan some,
                         Cipher *previous) {
    Emitter *emitter = &cell->emitter;
    const HeProgram *he = emitter->catalog->he;
    uint32_t per_tile = runs_in_tile(cell);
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

/* Taking a real part will double the scale. */
static Band band_of(Cell *cell, int64_t y_step) {
    return (Band){.span = cell->op->count,
                  .lanes = cell->op->stride,
                  .y_step = y_step,
                  .scale = begin_result(cell).result.scale / 2};
}

/* Sets the wrapped band products for ciphertexts `outputs`, summed over the head's parts. */
static void sum_over_parts(Cell *cell, HeSpan outputs, Cipher *previous, Cipher *sums) {
    Emitter *emitter = &cell->emitter;
    Band band = band_of(cell, (int64_t)cell->op->stride - he_token_stride(emitter->catalog->he));
    band.wrapped = true;
    band.outputs = outputs.count;
    for (uint32_t part = 0; part < cell->a.count; part += band.inputs) {
        band.inputs = min_u32(PARTS_AT_ONCE, cell->a.count - part);
        band.x = cell->a.items + part;
        band.y = shifted_b(cell, outputs.first, outputs.count, cell->a.count,
                           (HeSpan){part, band.inputs}, previous);
        const Cipher *scores = emit_band(emitter, &band);
        for (uint32_t i = 0; i < outputs.count; i++)
            sums[i] = emit_add(emitter, sums[i], scores[i], NEW_BUFFER);
    }
}

/* What spills from one ciphertext's keys is in the product for the next run of the same tile. */
void emit_scores(Cell *cell) {
    Emitter *emitter = &cell->emitter;
    uint32_t width = he_width(cell->op, cell->tile), per_tile = runs_in_tile(cell);
    uint32_t chunk = BAND_CHUNK;
    if (cell->op->count > SHORT_SPAN)
        chunk /= min_u32(PARTS_AT_ONCE, cell->a.count);
    Cipher *previous = PASS_NEW(emitter->catalog->pass, Cipher, cell->a.count);
    Cipher *sums = PASS_NEW(emitter->catalog->pass, Cipher, width);
    for (uint32_t part = 0; part < cell->a.count; part++)
        cell->a.items[part] = emit_wrapping_operand(emitter, cell->a.items[part]);
    for (uint32_t summed = 0, done = 0; done < width; done++) {
        uint32_t next = done - done % per_tile + (done + 1) % per_tile;
        while (summed <= max_u32(done, next)) {
            HeSpan outputs = {summed, min_u32(chunk, width - summed)};
            sum_over_parts(cell, outputs, previous, sums + summed);
            summed += outputs.count;
        }
        finish_extended(cell, emit_unwrap(emitter, sums[done], sums[next]), done);
    }
}

/* x0 y0 + x1 y1 is the real part of (x0 + i x1) (y0 - i y1). */
static Cipher context_of_pairs(Cell *cell, uint32_t pairs, Cipher *previous) {
    Emitter *emitter = &cell->emitter;
    Band band = band_of(cell, he_token_stride(emitter->catalog->he));
    Cipher x[BAND_CHUNK / 2], y[BAND_CHUNK / 2], total = NO_CIPHER;
    band.x = x;
    band.y = y;
    band.outputs = 1;
    for (uint32_t first = 0; first < 2 * pairs; first += 2 * band.inputs) {
        band.inputs = min_u32(COUNT_OF(x), pairs - first / 2);
        for (uint32_t i = 0, at = first; i < band.inputs; i++, at += 2) {
            const Cipher *values = shifted_b(cell, at, 2, 1, (HeSpan){0, 1}, previous);
            x[i] = emit_complex(emitter, cell->a.items[at], 1, cell->a.items[at + 1]);
            y[i] = emit_complex(emitter, values[0], -1, values[1]);
        }
        total = emit_add(emitter, total, *emit_band(emitter, &band), NEW_BUFFER);
    }
    return emit_real_part(emitter, total);
}

static Cipher context_of_last(Cell *cell, Cipher *previous) {
    Emitter *emitter = &cell->emitter;
    Band band = band_of(cell, he_token_stride(emitter->catalog->he));
    uint32_t last = cell->a.count - 1;
    Cipher x = emit_wrapping_operand(emitter, cell->a.items[last]);
    Cipher y[2] = {*shifted_b(cell, last, 1, 1, (HeSpan){0, 1}, previous)};
    y[1] = emit_settle(
        emitter, emit_rotate(emitter, y[0], band.span * (band.lanes - band.y_step), (Switch){0}));
    band.wrapped = true;
    band.x = &x;
    band.y = y;
    band.inputs = 1;
    band.outputs = 2;
    const Cipher *sums = emit_band(emitter, &band);
    return emit_unwrap(emitter, sums[0], sums[1]);
}

void emit_context(Cell *cell) {
    Cipher previous = NO_CIPHER, total = NO_CIPHER;
    if (cell->a.count > 1)
        total = context_of_pairs(cell, cell->a.count / 2, &previous);
    if (cell->a.count % 2)
        total = emit_add(&cell->emitter, total, context_of_last(cell, &previous), NEW_BUFFER);
    finish_extended(cell, total, 0);
}

/* With m = baby + n * giant, the giant part of y's rotation moves to the outside of the sum, where
 * Horner's rule applies it. So y takes n rotations and each output one in n; only x, which
 * outputs share, takes one for every m. */
#include "compiler/poly/band.h"

#include "base/integers.h"
#include "compiler/poly/rotations.h"

typedef struct {
    Emitter *emitter;
    const Band *band;
    uint32_t babies;
    int32_t lowest;  /* m */
    uint32_t masks;  /* a table, with a row for each m */
    Cipher *masked;  /* [inputs]: the first of the masked baby steps of the giant step in hand */
    Cipher *y_steps; /* [outputs][inputs]: the first of each one's baby steps */
    CallArgument *arguments;
} Product;

static uint32_t mask_table(Catalog *catalog, const Band *band) {
    int32_t span = (int32_t)band->span;
    if (!band->wrapped)
        return catalog_mask_table(catalog, band->lanes, 2 * span, span, -1, span);
    uint32_t s_tok = band->span * band->lanes,
             quarter_turn = ring_degree(&catalog->params->ring) / 2;
    uint32_t *exponents = PASS_NEW(catalog->pass, uint32_t, (size_t)span * s_tok);
    for (size_t m = 0; m < band->span; m++)
        for (size_t p = s_tok - m * band->lanes; p < s_tok; p++)
            exponents[m * s_tok + p] = quarter_turn;
    return catalog_shared_table(catalog,
                                (Table){TABLE_ROOTS, s_tok, 1, span, .exponents = exponents});
}

/* The masks from m = outer on, less the rotation that the sum will get. */
static Plaintexts encode_masks(const Product *product, int64_t outer) {
    Emitter *emitter = product->emitter;
    const Band *band = product->band;
    uint32_t level = band->x->level;
    double masked_scale = band->scale / band->y->scale;
    return emit_encode(
        emitter, (Encoding){.table = product->masks,
                            .first_row = (int32_t)(outer - product->lowest),
                            .rows = product->babies,
                            .shift = (int32_t)(-outer * band->y_step % emitter->period),
                            .basis = basis_id(emitter, level, true),
                            .scale = masked_scale * level_modulus(emitter->catalog->params, level) /
                                     band->x->scale});
}

/* (three polys; for each input, two runs of `babies` ciphertexts): the sum of their products. */
static uint32_t dot_routine(const Emitter *caller, uint32_t level, uint32_t inputs,
                            uint32_t babies) {
    RoutineKey key = {ROUTINE_DOT, {level, inputs, babies}};
    uint32_t routine;
    if (catalog_recall(caller->catalog, &key, &routine))
        return routine;
    Emitter emitter = emitter_within(caller);
    Ref dst = new_parameter(&emitter, cipher_words(&emitter, level, false, 3), true);
    uint64_t words = babies * cipher_words(&emitter, level, false, 2);
    Sum sum = sum_begin(&emitter, level, false, 1);
    for (uint32_t input = 0; input < inputs; input++) {
        Cipher x = new_cipher(&emitter, sum.result, 2, new_parameter(&emitter, words, false));
        Cipher y = new_cipher(&emitter, sum.result, 2, new_parameter(&emitter, words, false));
        for (uint32_t baby = 0; baby < babies; baby++)
            sum_add_product(&sum, 1, cipher_after(&emitter, x, baby),
                            cipher_after(&emitter, y, baby));
    }
    sum_finish(&sum, dst);
    return catalog_remember(caller->catalog, &key, emitter_finish(&emitter, "sum of products"));
}

static Cipher add_products(const Product *product, uint32_t output, Cipher addend) {
    Emitter *emitter = product->emitter;
    const Band *band = product->band;
    Cipher sum =
        new_cipher(emitter, (Cipher){.level = band->y->level, .scale = band->scale}, 3, NEW_BUFFER);
    product->arguments[0].ref = sum.ref;
    for (uint32_t input = 0; input < band->inputs; input++) {
        product->arguments[1 + 2 * input].ref = product->masked[input].ref;
        product->arguments[2 + 2 * input].ref = product->y_steps[output * band->inputs + input].ref;
    }
    emit_call(emitter, dot_routine(emitter, sum.level, band->inputs, product->babies), 0, 1,
              product->arguments);
    return emit_key_switch(emitter, sum, KEY_RELINEARIZE, (Switch){.addend = addend});
}

static Cipher rotated(Emitter *emitter, Cipher x, int64_t step) {
    return step % emitter->period ? emit_settle(emitter, emit_rotate(emitter, x, step, (Switch){0}))
                                  : x;
}

Cipher *emit_band(Emitter *emitter, const Band *band) {
    Pass *pass = emitter->catalog->pass;
    int32_t span = (int32_t)band->span, lowest = band->wrapped ? 0 : -span;
    int32_t babies = 1 << ceil_div(ceil_log2(span - lowest), 2);
    Product product = {emitter,
                       band,
                       babies,
                       lowest,
                       mask_table(emitter->catalog, band),
                       PASS_NEW(pass, Cipher, band->inputs),
                       PASS_NEW(pass, Cipher, band->outputs * band->inputs),
                       PASS_NEW(pass, CallArgument, 1 + 2 * band->inputs)};
    for (uint32_t i = 0; i < band->outputs * band->inputs; i++)
        product.y_steps[i] = emit_settled_steps(emitter, band->y[i], band->y_step, babies);

    /* With m = outer + baby, and the sum rotated by outer * y_step, x is left to rotate by
     * baby * u + outer * x_step, and y by baby * y_step. */
    int64_t x_step = band->lanes - band->y_step, top = span - babies;
    Cipher *x = PASS_COPY(pass, band->x, band->inputs),
           *sums = PASS_NEW(pass, Cipher, band->outputs);
    for (int64_t outer = top; outer >= lowest; outer -= babies) {
        Plaintexts masks = encode_masks(&product, outer);
        for (uint32_t i = 0; i < band->inputs; i++) {
            x[i] = rotated(emitter, x[i], (outer == top ? top : -babies) * x_step);
            product.masked[i] = emit_masked_steps(emitter, x[i], band->lanes, babies, masks);
        }
        for (uint32_t i = 0; i < band->outputs; i++)
            sums[i] = emit_rotate(emitter, add_products(&product, i, sums[i]),
                                  (outer > lowest ? babies : outer) * band->y_step, (Switch){0});
    }
    return sums;
}

/* With m = baby + n * giant, the giant part of y's rotation moves to the outside of the sum, where
 * Horner's rule applies it. So y takes n rotations and each output 2k / n; only x, which outputs
 * share, takes all 2k. */
#include "compiler/poly/band.h"

#include "base/integers.h"
#include "compiler/poly/rotations.h"

typedef struct {
    Emitter *emitter;
    const Band *band;
    uint32_t babies;
    Plaintexts masks; /* row m + k, less the giant rotation */
    Cipher *x_giants; /* [inputs], at the giant step in hand */
    Cipher *masked;   /* [inputs][babies], likewise */
    Cipher **y_steps; /* [outputs * inputs][babies] */
} Product;

static Plaintexts encode_masks(Emitter *emitter, const Band *band, uint32_t babies) {
    int32_t span = (int32_t)band->span;
    uint32_t level = band->x->level;
    double masked_scale = band->scale / band->y->scale;
    return emit_encode(
        emitter,
        (Encoding){.table =
                       catalog_mask_table(emitter->catalog, band->lanes, 2 * span, span, -1, span),
                   .rows = 2 * band->span,
                   .shift = (int32_t)(span * band->y_step % emitter->period),
                   .shift_step = (int32_t)(-(int64_t)babies * band->y_step % emitter->period),
                   .shift_every = babies,
                   .basis = basis_id(emitter, level, true),
                   .scale = masked_scale * level_modulus(emitter->catalog->params, level) /
                            band->x->scale});
}

/* `row` is that of the giant step's first mask. Row 0 is empty. */
static void mask_steps(Product *product, uint32_t input, uint32_t row) {
    Emitter *emitter = product->emitter;
    Cipher x = product->x_giants[input];
    double scale =
        x.scale * emitter->catalog->program->plan.encodings[product->masks.encoding].scale;
    Cipher *steps = emit_baby_steps(emitter, x, product->band->lanes, product->babies, NEW_BUFFER);
    for (uint32_t baby = !row; baby < product->babies; baby++) {
        Sum sum = sum_begin(emitter, x.level, true, scale);
        sum_add_plain_product(&sum, 1, steps[baby], product->masks, row + baby);
        product->masked[input * product->babies + baby] =
            emit_rescale(emitter, sum_finish(&sum, NEW_BUFFER), NEW_BUFFER);
    }
}

static Cipher add_products(const Product *product, uint32_t output, uint32_t row, Cipher addend) {
    const Band *band = product->band;
    Sum sum = sum_begin(product->emitter, band->y->level, false, band->scale);
    for (uint32_t input = 0; input < band->inputs; input++)
        for (uint32_t baby = !row; baby < product->babies; baby++)
            sum_add_product(&sum, 1, product->masked[input * product->babies + baby],
                            product->y_steps[output * band->inputs + input][baby]);
    return emit_key_switch(product->emitter, sum_finish(&sum, NEW_BUFFER), KEY_RELINEARIZE,
                           (Switch){.addend = addend});
}

static Cipher rotated(Emitter *emitter, Cipher x, int64_t step) {
    return step % emitter->period ? emit_settle(emitter, emit_rotate(emitter, x, step, (Switch){0}))
                                  : x;
}

Cipher *emit_band(Emitter *emitter, const Band *band) {
    Pass *pass = emitter->catalog->pass;
    uint32_t babies = 1U << ceil_div(ceil_log2(2 * band->span), 2);
    Product product = {emitter,
                       band,
                       babies,
                       encode_masks(emitter, band, babies),
                       PASS_COPY(pass, band->x, band->inputs),
                       PASS_NEW(pass, Cipher, band->inputs * babies),
                       PASS_NEW(pass, Cipher *, band->outputs * band->inputs)};
    for (uint32_t i = 0; i < band->outputs * band->inputs; i++)
        product.y_steps[i] = emit_settled_steps(emitter, band->y[i], band->y_step, babies);

    /* Rotating x by m u and the sum by `outer` leaves baby * u + (m - baby) * x_step for x, and
     * baby * y_step for y. */
    int64_t x_step = band->lanes - band->y_step, top = (int64_t)band->span - babies;
    Cipher *sums = PASS_NEW(pass, Cipher, band->outputs);
    for (int64_t outer = top; outer >= -(int64_t)band->span; outer -= babies) {
        uint32_t row = (uint32_t)(outer + band->span);
        for (uint32_t input = 0; input < band->inputs; input++) {
            product.x_giants[input] = rotated(emitter, product.x_giants[input],
                                              (outer == top ? top : -(int64_t)babies) * x_step);
            mask_steps(&product, input, row);
        }
        for (uint32_t output = 0; output < band->outputs; output++) {
            Cipher sum = add_products(&product, output, row, sums[output]);
            sums[output] =
                emit_rotate(emitter, sum, (row ? babies : outer) * band->y_step, (Switch){0});
        }
    }
    return sums;
}

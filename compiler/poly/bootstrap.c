#include "compiler/poly/bootstrap.h"

#include <math.h>

#include "base/integers.h"
#include "compiler/poly/complex.h"
#include "compiler/poly/dft.h"
#include "compiler/poly/polynomial.h"
#include "compiler/poly/raise.h"

/* The factors towards coefficients are encoded this many bits finer than a bootstrap resolves. */
static const double SPARE_BITS = 1.5;

static uint32_t reduction_level(const Params *params) {
    return ceiling_level(params) + params->reduction_levels;
}

/* The cosine covers this many multiples of the base modulus either way: the wraps, the quarter
 * that turns it into a sine, and the message. */
static double reach(const Params *params) {
    return params->wraps - 1 + 0.25 + 0.05;
}

/* The standard deviation of a factor's entries from rounding them, at scale 1. */
static double encoding_error(const Catalog *catalog, const Diagonals *factor) {
    return sqrt(catalog->program->plan.tables[factor->table].period / 3.0);
}

/* The later factors get the scale that they need; the first gets what is left. */
static void prepare_to_coefficients(Catalog *catalog, Bootstrapper *bootstrapper) {
    const Params *params = catalog->params;
    uint32_t count = params->to_coefficient_levels;
    bootstrapper->to_coefficients = PASS_NEW(catalog->pass, Diagonals, count);
    bootstrapper->entry_scale = ldexp(level_modulus(params, 0), -(int)params->headroom_bits);
    for (uint32_t i = 0; i < count; i++) {
        Diagonals *factor = &bootstrapper->to_coefficients[i];
        *factor = dft_factor(catalog, i, count, false);
        if (!i)
            continue;
        factor->resident = true;
        factor->scale =
            encoding_error(catalog, factor) * exp2(2 * params->headroom_bits + SPARE_BITS);
        bootstrapper->entry_scale *= level_modulus(params, count - i) / factor->scale;
    }
}

/* The factors share equally, by their errors, the scale that leaves coefficient / (q0 * reach),
 * once a conjugate is added, at the scale of the reduction's first level. */
static void prepare_to_slots(Catalog *catalog, Bootstrapper *bootstrapper) {
    const Params *params = catalog->params;
    uint32_t count = params->to_slot_levels;
    bootstrapper->to_slots = PASS_NEW(catalog->pass, Diagonals, count);
    double total = level_modulus(params, reduction_level(params)) /
                   (ring_degree(&params->ring) * reach(params) * level_modulus(params, 0));
    for (uint32_t i = 0; i < count; i++) {
        bootstrapper->to_slots[i] = dft_factor(catalog, count - 1 - i, count, true);
        total *= level_modulus(params, reduction_level(params) + 1 + i) /
                 encoding_error(catalog, &bootstrapper->to_slots[i]);
    }
    for (Diagonals *factor = bootstrapper->to_slots; factor < bootstrapper->to_slots + count;
         factor++) {
        factor->resident = true;
        factor->scale = encoding_error(catalog, factor) * pow(total, 1.0 / count);
    }
}

static Cipher emit_factor(Emitter *emitter, const Diagonals *factor, Cipher x) {
    return emit_rescale(emitter, emit_diagonal_product(emitter, factor, x), NEW_BUFFER);
}

static Cipher emit_conjugate(Emitter *emitter, Cipher x) {
    return emit_settle(emitter, emit_key_switch(emitter, x, KEY_CONJUGATE, (Switch){0}));
}

/* Re a + i Re b, as (a + i b) + conj(a - i b), so that neither's imaginary noise reaches the other.
 */
static Cipher emit_pair(Emitter *emitter, Cipher a, Cipher b) {
    Sum pair = sum_begin(emitter, a.level, false, a.scale);
    sum_add(&pair, 1, emit_conjugate(emitter, emit_complex(emitter, a, -1, b)));
    sum_add(&pair, 1, a);
    sum_add_plain_product(&pair, 1, b, encode_imaginary_unit(emitter, a.level, false), 0);
    pair.result.scale *= 2;
    return sum_finish(&pair, NEW_BUFFER);
}

/* (t - 1/4) / reach, where t is a coefficient over the base modulus: from the real parts of x, or
 * from the imaginary ones. */
static Cipher emit_part(Emitter *emitter, Cipher x, Cipher conjugate, bool imaginary) {
    const Params *params = emitter->catalog->params;
    Sum sum = sum_begin(emitter, x.level, false, x.scale);
    if (imaginary) {
        Plaintexts unit = encode_imaginary_unit(emitter, x.level, false);
        sum_add_plain_product(&sum, -1, x, unit, 0);
        sum_add_plain_product(&sum, 1, conjugate, unit, 0);
    } else {
        sum_add(&sum, 1, x);
        sum_add(&sum, 1, conjugate);
    }
    sum.result.scale = level_modulus(params, x.level);
    sum_add_constant(&sum, -0.25 / reach(params));
    return sum_finish(&sum, NEW_BUFFER);
}

/* Gives sin(2 pi t), which is the value times 2 pi / 2^headroom, so that the value has `scale`. */
static void emit_reduction(Emitter *emitter, Cipher x, double scale, Ref dst) {
    const Params *params = emitter->catalog->params;
    uint32_t doublings = params->double_angles;
    scale = ldexp(scale / (2 * M_PI), (int)params->headroom_bits);
    for (uint32_t i = 1; i <= doublings; i++)
        scale = sqrt(scale * level_modulus(params, ceiling_level(params) + i));
    double angle = ldexp(2 * M_PI * reach(params), -(int)doublings);
    Series cosine = chebyshev_truncated(emitter->catalog->pass, cos, (Interval){-angle, angle},
                                        params->cosine_degree);
    x = emit_polynomial(emitter, x, cosine.coefficients, cosine.degree, scale,
                        doublings ? NEW_BUFFER : dst);
    for (uint32_t i = 1; i <= doublings; i++)
        x = emit_double_angle(emitter, x, i < doublings ? NEW_BUFFER : dst);
}

/* Its result has the scale that every bootstrap to that level has. */
static uint32_t make_routine(Catalog *catalog, const Bootstrapper *bootstrapper, const HeOp *op,
                             uint32_t count) {
    const Params *params = catalog->params;
    Emitter emitter = emitter_begin(catalog, 0);
    emitter.period = ring_degree(&params->ring) / 2;
    emitter.top_work_level = op->level;
    Cipher x = {.level = floor_level(params) - 1, .scale = bootstrapper->entry_scale};
    x.ref = ref_at(new_parameter(&emitter, cipher_words(&emitter, x.level, false, 2), false), 0, 2);

    for (uint32_t i = 1; i < params->to_coefficient_levels; i++)
        x = emit_factor(&emitter, &bootstrapper->to_coefficients[i], x);
    x = emit_rescale(&emitter, emit_raised_product(&emitter, bootstrapper->to_slots, x),
                     NEW_BUFFER);
    for (uint32_t i = 1; i < params->to_slot_levels; i++)
        x = emit_factor(&emitter, &bootstrapper->to_slots[i], x);
    Cipher conjugate = emit_conjugate(&emitter, x);
    for (uint32_t i = 0; i < count; i++)
        emit_reduction(&emitter, emit_part(&emitter, x, conjugate, i), op->scale,
                       new_parameter(&emitter, cipher_words(&emitter, op->level, false, 2), true));
    return emitter_finish(&emitter, PASS_FORMAT(catalog->pass, "raise to level %u", op->level));
}

void emit_bootstrap(Emitter *emitter, Bootstrapper *bootstrapper, const HeOp *op, const Cipher *x,
                    const Ref *dst, uint32_t count) {
    Catalog *catalog = emitter->catalog;
    if (!bootstrapper->to_slots) {
        prepare_to_coefficients(catalog, bootstrapper);
        prepare_to_slots(catalog, bootstrapper);
    }
    RoutineKey key = {ROUTINE_RAISE, {op->level, count}};
    uint32_t routine;
    if (!catalog_recall(catalog, &key, &routine))
        routine = catalog_remember(catalog, &key, make_routine(catalog, bootstrapper, op, count));

    double multiple = bootstrap_multiple(op);
    Cipher message = count == 1 ? x[0] : emit_pair(emitter, x[0], x[1]);
    Diagonals first = bootstrapper->to_coefficients[0];
    first.scale = bootstrapper->entry_scale * level_modulus(catalog->params, message.level) /
                  (message.scale * multiple);
    /* The products repeat only as often as the factor does, which may be less than the layout. */
    uint32_t period = emitter->period;
    emitter->period = max_u32(period, catalog->program->plan.tables[first.table].period);
    message = emit_factor(emitter, &first, message);
    emitter->period = period;
    emit_call(emitter, routine, 0, 1,
              (CallArgument[]){{.ref = message.ref}, {.ref = dst[0]}, {.ref = dst[count - 1]}});
    for (uint32_t i = 0; multiple > 1 && i < count; i++) {
        Sum sum = sum_begin(emitter, op->level, false, op->scale);
        sum_add(&sum, multiple, (Cipher){ref_at(dst[i], 0, 2), op->level, false, op->scale});
        sum_finish(&sum, dst[i]);
    }
}

#include "compiler/poly/alarm.h"

#include <math.h>

#include "base/integers.h"
#include "compiler/graph/interval.h"
#include "compiler/he/noise.h"
#include "compiler/poly/copies.h"
#include "compiler/poly/polynomial.h"

/* The smallest weight is about this whole number, so that rounding changes it little. */
static const double LEAST_WEIGHT = 16;
/* The limit is this many times the most that values in range can add up to. */
static const double SLACK = 2;
/* Standard deviations of noise by which a value in range may pass -1 or 1. */
static const double DEVIATIONS = 8;
/* Room in the modulus above the limit. One slot may go higher by the number of slots. */
static const double HEADROOM = 64;

/* The most that the op's ciphertexts add up to in a slot, while they are in range. Doubling takes
 * both ends and the middle of the range to -1 or 1, where noise grows fastest. */
static double peak_of(const Alarm *alarm, const HeOp *op) {
    const HeProgram *he = alarm->exchange->catalog->he;
    double order = ldexp(1, (int)(he_depth(op) - 1 + alarm->doublings));
    return (double)he_ciphertexts(op) *
           cosh(order * acosh(1 + DEVIATIONS * noise_of_argument(he, op) / 2));
}

static Alarm plan_alarm(Exchange *exchange, uint32_t doublings, uint32_t output_level) {
    const HeProgram *he = exchange->catalog->he;
    uint32_t floor = floor_level(he->params);
    Alarm alarm = {exchange, doublings, {.level = floor + 1 - doublings}, .limit = 0};
    double peak = 1, scale = level_modulus(he->params, floor + 1);
    for (const HeOp *op = he->ops + 1; op < he->ops + he->op_count; op++) {
        if (!he_is_watched(op))
            continue;
        peak = fmax(peak, peak_of(&alarm, op));
        alarm.limit += SLACK;
    }
    for (uint32_t level = floor + 1; level > alarm.shape.level; level--)
        scale *= scale / level_modulus(he->params, level);
    alarm.shape.scale = scale * peak * LEAST_WEIGHT;
    alarm.response_level = max_u32(
        output_level, level_that_holds(he->params, alarm.shape.scale * alarm.limit * HEADROOM));
    return alarm;
}

/* Where the modulus has no room for the second doubling, the alarm is less keen. */
Alarm alarm_begin(Exchange *exchange, uint32_t output_level) {
    Alarm alarm = plan_alarm(exchange, 2, output_level);
    if (alarm.response_level > alarm.shape.level)
        alarm = plan_alarm(exchange, 1, output_level);
    if (alarm.response_level > alarm.shape.level)
        pass_fail(exchange->catalog->pass,
                  status_error("these parameters have no room to check the model's ranges; give "
                               "them larger 'base' or 'to_coefficients' primes"));
    alarm.sums = PASS_NEW(exchange->catalog->pass, Ref, exchange->device_count);
    return alarm;
}

/* Maps the interval to about [-1, 1]. A whole factor takes no level. */
static Cipher emit_centred(Emitter *emitter, Cipher x, Interval interval) {
    double factor = fmax(floor(1 / interval_radius(interval)), 1);
    Sum sum = sum_begin(emitter, x.level, false, x.scale);
    sum_add(&sum, factor, x);
    sum_add_constant(&sum, -factor * interval_centre(interval));
    return sum_finish(&sum, NEW_BUFFER);
}

void alarm_watch(const Alarm *alarm, Emitter *emitter, const HeOp *op, Cipher witness) {
    Cipher z = at_level(witness, alarm->shape.level + alarm->doublings);
    if (op->kind != HE_POLYNOMIAL)
        z = emit_centred(emitter, z, op->residue);
    for (uint32_t i = 0; i < alarm->doublings; i++)
        z = emit_double_angle(emitter, z, NEW_BUFFER);
    Ref parameter = new_parameter(emitter, cipher_words(emitter, z.level, false, 2), true);
    Cipher total = new_cipher(emitter, alarm->shape, 2, parameter);
    Sum sum = sum_begin(emitter, total.level, false, total.scale);
    sum_add(&sum, 1, total);
    sum_add(&sum, 1 / peak_of(alarm, op), z);
    sum_finish(&sum, total.ref);
}

Ref alarm_sum(Alarm *alarm, uint32_t device) {
    if (alarm->sums[device].space == REF_NONE) {
        Sum zero = sum_begin(&alarm->exchange->devices[device].compute, alarm->shape.level, false,
                             alarm->shape.scale);
        sum_add_constant(&zero, 0);
        alarm->sums[device] = ref_at(sum_finish(&zero, NEW_BUFFER).ref, 0, 0);
    }
    return alarm->sums[device];
}

Ref alarm_gather(Alarm *alarm, uint32_t device) {
    Exchange *exchange = alarm->exchange;
    Emitter *stream = &exchange->devices[device].compute;
    Flight arrivals[PLAN_MAX_DEVICES] = {0};
    Sum sum = sum_begin(stream, alarm->shape.level, false, alarm->shape.scale);
    for (uint32_t from = 0; from < exchange->device_count; from++) {
        Ref part = alarm->sums[from];
        if (part.space == REF_NONE)
            continue;
        if (from != device) {
            Pieces to = new_pieces(exchange, device, 1, alarm->shape.level);
            exchange_add(exchange,
                         (Transfer){{from, part, 1, to.stride}, to, to.stride, &arrivals[from]});
            part = to.ref;
        }
        sum_add(&sum, 1, new_cipher(stream, alarm->shape, 2, part));
    }
    exchange_flush(exchange, COLLECTIVE_ALARM, exchange->catalog->he->op_count - 1, PURPOSE_OTHER);
    for (uint32_t from = 0; from < exchange->device_count; from++)
        await_flight(&exchange->devices[device], &arrivals[from]);
    return sum_finish(&sum, NEW_BUFFER).ref;
}

/* The operations that lift: key switching, division and the modulus raise. */
#include <string.h>

#include "kernels/cuda/split_jobs.h"
#include "runtime/cuda/ops_device.h"
#include "runtime/key_places.h"

static void list_groups(const OpsDevice *device, const LiftShare *lift, LiftJob *job) {
    const LiftShape *whole = &lift->whole;
    for (uint32_t span = 0; span < whole->span_count; span++) {
        DigitSpan all = whole->spans[span], own = lift->held.spans[span];
        const LiftSource *source =
            constants_find(&device->constants, &whole->limbs, all.first, all.count);
        for (uint32_t i = 0; i < own.count; i++)
            job->group_of[own.first + i] = (uint8_t)span;
        for (uint32_t poly = 0; poly < whole->polys; poly++)
            job->groups[job->group_count++] =
                (LiftGroup){source->scales,
                            source->conversions,
                            (uint8_t)own.first,
                            (uint8_t)own.count,
                            (uint8_t)(all.first - whole->sources.first),
                            (uint8_t)all.count};
    }
}

static void list_sources(const OpsDevice *device, const LiftShare *lift, LiftJob *job) {
    const LiftShape *whole = &lift->whole;
    for (uint32_t i = 0, limb = job->first_source; i < whole->sources.count; i++) {
        job->source_primes[i] = whole->limbs.primes[whole->sources.first + i];
        job->slots[i] = (uint8_t)limb;
        if (share_holds(device->courier.share, job->source_primes[i]))
            job->source_of[limb++] = (uint8_t)i;
    }
    job->coefficients = job->work;
    job->coefficient_polys = job->group_count;
    if (lift->exchange != SPLIT_LIMBS)
        return;
    courier_gather_slots(device->courier.share.split, whole, job->slots);
    job->coefficients = device->mailbox;
    job->coefficient_polys = whole->polys;
}

static LiftJob lift_job(const OpsDevice *device, const LiftShare *lift, Operand src,
                        uint64_t *work) {
    const LiftShape *held = &lift->held;
    LiftJob job = {.ring = device->tables,
                   .limbs = ops_limbs(&held->limbs),
                   .src = src.words,
                   .src_polys = src.polys,
                   .first_poly = src.polys - held->polys,
                   .poly_count = held->polys,
                   .first_source = held->sources.first,
                   .source_count = held->sources.count,
                   .target_end = held->target_end};
    job.work = work;
    list_groups(device, lift, &job);
    list_sources(device, lift, &job);
    return job;
}

/* All but the forward transform's last pass, which each operation fuses with its own end. */
static void begin_lift(OpsDevice *device, const LiftShare *lift, const LiftJob *job) {
    if (job->source_count) {
        OPS_LAUNCH(device, launch_inverse_rows, job);
        OPS_LAUNCH(device, launch_inverse_columns, job);
    }
    if (lift->exchange == SPLIT_LIMBS)
        courier_gather(&device->courier, &lift->whole, device->mailbox);
    if (!lift_targets(&lift->held))
        return;
    if (lift->whole.sources.count > lift->whole.span_count)
        OPS_LAUNCH(device, launch_convert, job);
    OPS_LAUNCH(device, launch_forward_columns, job);
}

static void lift_into(OpsDevice *device, const LiftShare *lift, Operand src, uint64_t *dst) {
    LiftJob job = lift_job(device, lift, src, dst);
    if (ops_holds_rows(device)) {
        ops_split_lift(device, &job, &lift->whole);
        return;
    }
    begin_lift(device, lift, &job);
    if (job.limbs.count)
        OPS_LAUNCH(device, launch_forward_rows, &job);
}

/* Stored digits are [extended limb][digit][N]. */
void cuda_decompose(BackendDevice *handle, const Basis *basis, const Gadget *gadget,
                    uint64_t *digits, Operand src) {
    OpsDevice *device = ops_device(handle);
    LiftShare lift;
    lift_of_digits(device->courier.share, basis, gadget, &lift);
    lift_into(device, &lift, src, digits);
}

void cuda_raise(BackendDevice *handle, const Basis *basis, const Basis *raised, uint64_t *dst,
                Operand src) {
    OpsDevice *device = ops_device(handle);
    LiftShare lift;
    lift_of_raise(device->courier.share, basis, raised, src.polys, &lift);
    lift_into(device, &lift, src, dst);
}

void cuda_divide(BackendDevice *handle, const Basis *basis, const Basis *kept, uint64_t *dst,
                 Operand src, const uint64_t *addend) {
    OpsDevice *device = ops_device(handle);
    LiftShare lift;
    lift_of_division(device->courier.share, basis, kept, src.polys, &lift);
    DivideJob job = {.lift = lift_job(device, &lift, src, device->scratch), .addend = addend};
    job.dst = dst;
    if (ops_holds_rows(device)) {
        ops_split_lift(device, &job.lift, &lift.whole);
        OPS_LAUNCH(device, launch_split_divide, &job);
        return;
    }
    begin_lift(device, &lift, &job.lift);
    if (job.lift.target_end)
        OPS_LAUNCH(device, launch_divide_rows, &job);
}

static uint32_t special_conversions(const OpsDevice *device, const Basis *basis,
                                    const Gadget *gadget) {
    Basis extended = basis_extended(basis, gadget);
    return constants_find(&device->constants, &extended, basis->count, gadget->special_count)
        ->conversions;
}

static void locate_key(const OpsDevice *device, const LiftShare *lift, const KeySpec *key,
                       SwitchJob *job) {
    KeyPlaces places = key_places(device->courier.share, device->ring, key, lift);
    job->key_digit_count = places.digit_count;
    memcpy(job->key_limbs, places.limbs, sizeof job->key_limbs);
    memcpy(job->key_digits, places.digits, sizeof job->key_digits);
}

void cuda_key_switch(BackendDevice *handle, const Basis *basis, const KeySpec *key,
                     const uint64_t *key_words, uint64_t *dst, Operand src, const uint64_t *digits,
                     const uint64_t *addend) {
    OpsDevice *device = ops_device(handle);
    const Gadget *gadget = &device->ring->gadgets[key->gadget];
    LiftShare lift;
    lift_of_switch(device->courier.share, device->ring, basis, key, &lift);
    SwitchJob job = {.lift = lift_job(device, &lift, src, device->scratch),
                     .digits = digits ? digits : device->scratch,
                     .addend = addend,
                     .key = key_words,
                     .galois_element = key_galois_element(device->ring, key),
                     .special_conversions = special_conversions(device, basis, gadget)};
    job.dst = dst;
    locate_key(device, &lift, key, &job);
    if (ops_holds_rows(device)) {
        if (!digits)
            ops_split_lift(device, &job.lift, &lift.whole);
        ops_split_switch(device, &job, key);
        return;
    }
    if (!job.lift.limbs.count)
        return;
    if (digits) {
        OPS_LAUNCH(device, launch_switch_stored, &job);
        return;
    }
    begin_lift(device, &lift, &job.lift);
    OPS_LAUNCH(device, launch_switch_rows, &job);
}

void cuda_extend(BackendDevice *handle, const Basis *basis, const Gadget *gadget, uint64_t *dst,
                 Operand src) {
    OpsDevice *device = ops_device(handle);
    Basis extended = basis_extended(basis, gadget);
    ExtendJob job = {.ring = device->tables,
                     .limbs = ops_held_limbs(device, &extended),
                     .src = src.words,
                     .polys = src.polys,
                     .src_limbs = ops_held_limbs(device, basis).count,
                     .special_conversions = special_conversions(device, basis, gadget)};
    job.dst = dst;
    if (job.limbs.count)
        OPS_LAUNCH(device, launch_extend, &job);
}

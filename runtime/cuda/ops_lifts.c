/* The operations that lift: key switching, division and the modulus raise. */
#include "runtime/cuda/ops_device.h"

static LiftGroup lift_group(const OpsDevice *device, const Basis *basis, uint32_t first,
                            uint32_t count) {
    const LiftSource *source = constants_find(&device->constants, basis, first, count);
    return (LiftGroup){source->scales, source->conversions, (uint8_t)first, (uint8_t)count};
}

static LiftJob lift_job(const OpsDevice *device, const Basis *limbs, Operand src) {
    return (LiftJob){.ring = device->tables,
                     .limbs = ops_limbs(limbs),
                     .src = src.words,
                     .work = device->scratch,
                     .src_polys = src.polys,
                     .target_end = limbs->count};
}

/* From each digit of src's last poly to the rest of the extended basis. */
static LiftJob lift_of_digits(const OpsDevice *device, const Basis *basis, const Gadget *gadget,
                              Operand src) {
    Basis extended = basis_extended(basis, gadget);
    DigitSpan spans[RING_MAX_PRIMES];
    LiftJob job = lift_job(device, &extended, src);
    job.first_poly = src.polys - 1;
    job.poly_count = 1;
    job.source_count = basis->count;
    job.group_count = basis_digits(basis, gadget, spans);
    for (uint32_t digit = 0; digit < job.group_count; digit++) {
        job.groups[digit] = lift_group(device, basis, spans[digit].first, spans[digit].count);
        for (uint32_t i = 0; i < spans[digit].count; i++)
            job.group_of[spans[digit].first + i] = (uint8_t)digit;
    }
    return job;
}

/* From limbs [first, first + count) of every poly to the rest of `basis`. */
static LiftJob lift_of_polys(const OpsDevice *device, const Basis *basis, uint32_t first,
                             uint32_t count, Operand src) {
    LiftJob job = lift_job(device, basis, src);
    job.poly_count = job.group_count = src.polys;
    job.first_source = first;
    job.source_count = count;
    for (uint32_t poly = 0; poly < src.polys; poly++)
        job.groups[poly] = lift_group(device, basis, first, count);
    return job;
}

/* All but the forward transform's last pass, which each operation fuses with its own end. */
static void begin_lift(OpsDevice *device, const LiftJob *job) {
    OPS_LAUNCH(device, launch_inverse_rows, job);
    OPS_LAUNCH(device, launch_inverse_columns, job);
    if (job->source_count * job->poly_count > job->group_count)
        OPS_LAUNCH(device, launch_convert, job);
    OPS_LAUNCH(device, launch_forward_columns, job);
}

static void lift_into(OpsDevice *device, LiftJob *job, uint64_t *dst) {
    job->work = dst;
    begin_lift(device, job);
    OPS_LAUNCH(device, launch_forward_rows, job);
}

/* Stored digits are [extended limb][digit][N]. */
void cuda_decompose(BackendDevice *handle, const Basis *basis, const Gadget *gadget,
                    uint64_t *digits, Operand src) {
    LiftJob job = lift_of_digits(ops_device(handle), basis, gadget, src);
    lift_into(ops_device(handle), &job, digits);
}

void cuda_raise(BackendDevice *handle, const Basis *basis, const Basis *raised, uint64_t *dst,
                Operand src) {
    LiftJob job = lift_of_polys(ops_device(handle), raised, 0, basis->count, src);
    lift_into(ops_device(handle), &job, dst);
}

void cuda_divide(BackendDevice *handle, const Basis *basis, const Basis *kept, uint64_t *dst,
                 Operand src, const uint64_t *addend) {
    OpsDevice *device = ops_device(handle);
    DivideJob job = {.lift =
                         lift_of_polys(device, basis, kept->count, basis->count - kept->count, src),
                     .addend = addend};
    job.dst = dst;
    job.lift.target_end = kept->count;
    begin_lift(device, &job.lift);
    OPS_LAUNCH(device, launch_divide_rows, &job);
}

static uint32_t special_conversions(const OpsDevice *device, const Basis *basis,
                                    const Gadget *gadget) {
    Basis extended = basis_extended(basis, gadget);
    return lift_group(device, &extended, basis->count, gadget->special_count).conversions;
}

/* The key may have more limbs and digits than this use needs. */
static void locate_key(SwitchJob *job, const Basis *key_basis, const Gadget *gadget) {
    const LiftJob *lift = &job->lift;
    Basis key_limbs = basis_extended(key_basis, gadget);
    for (uint32_t limb = 0; limb < lift->limbs.count; limb++)
        job->key_limbs[limb] = (uint8_t)basis_position(&key_limbs, lift->limbs.primes[limb]);
    DigitSpan spans[RING_MAX_PRIMES];
    job->key_digit_count = basis_digits(key_basis, gadget, spans);
    for (uint32_t digit = 0, held = 0; digit < lift->group_count; digit++) {
        while (spans[held].first + spans[held].count <= job->key_limbs[lift->groups[digit].first])
            held++;
        job->key_digits[digit] = (uint8_t)held;
    }
}

void cuda_key_switch(BackendDevice *handle, const Basis *basis, const KeySpec *key,
                     const uint64_t *key_words, uint64_t *dst, Operand src, const uint64_t *digits,
                     const uint64_t *addend) {
    OpsDevice *device = ops_device(handle);
    const Gadget *gadget = &device->ring->gadgets[key->gadget];
    SwitchJob job = {.lift = lift_of_digits(device, basis, gadget, src),
                     .digits = digits ? digits : device->scratch,
                     .addend = addend,
                     .key = key_words,
                     .galois_element = key_galois_element(device->ring, key),
                     .special_conversions = special_conversions(device, basis, gadget)};
    job.dst = dst;
    locate_key(&job, &device->ring->bases[key->basis], gadget);
    if (digits) {
        OPS_LAUNCH(device, launch_switch_stored, &job);
        return;
    }
    begin_lift(device, &job.lift);
    OPS_LAUNCH(device, launch_switch_rows, &job);
}

void cuda_extend(BackendDevice *handle, const Basis *basis, const Gadget *gadget, uint64_t *dst,
                 Operand src) {
    OpsDevice *device = ops_device(handle);
    Basis extended = basis_extended(basis, gadget);
    ExtendJob job = {.ring = device->tables,
                     .limbs = ops_limbs(&extended),
                     .src = src.words,
                     .polys = src.polys,
                     .src_limbs = basis->count,
                     .special_conversions = special_conversions(device, basis, gadget)};
    job.dst = dst;
    OPS_LAUNCH(device, launch_extend, &job);
}

/* Changing a ciphertext's modulus: dividing by its last primes, and raising it to more. An item of
 * work is one row of every poly of a limb, so the polys share that row's NTT factors. */
#include <string.h>

#include "kernels/modular.h"
#include "runtime/cpu/device.h"

typedef struct {
    const BackendDevice *device;
    uint64_t *dst;
    Operand src;
    const uint64_t *addend;
    uint32_t first_target;              /* the limb of dst that the lift's first target is for */
    uint64_t inverses[RING_MAX_PRIMES]; /* of the divisor, for each limb */
} Change;

static size_t row_offset(const Change *job, uint32_t item, uint32_t poly) {
    return poly_offset(job->device, job->src.polys, item / LIMB_ROWS, poly) +
           item % LIMB_ROWS * job->device->row_words;
}

static const LiftTarget *target_of(const Change *job, uint32_t item, uint32_t poly) {
    return &job->device->lift.groups[poly].targets[item / LIMB_ROWS - job->first_target];
}

/* Lists the input of the transform after this one. */
static void expect_next(const Change *job, uint32_t item, uint32_t poly, uint32_t end,
                        Lookahead *ahead) {
    const Lift *lift = &job->device->lift;
    lookahead_clear(ahead);
    if (poly + 1 < job->src.polys) {
        lift_expect_row(lift, target_of(job, item, poly + 1), item % LIMB_ROWS, ahead);
    } else if (item + 1 < end) {
        lift_expect_row(lift, target_of(job, item + 1, 0), (item + 1) % LIMB_ROWS, ahead);
        lift_expect_factors(lift, target_of(job, item + 1, 0), (item + 1) % LIMB_ROWS, ahead);
    }
}

/* The lift already carries the factor -1/D. */
static void divide_rows(void *context, uint32_t thread, uint32_t begin, uint32_t end) {
    const Change *job = context;
    const BackendDevice *device = job->device;
    uint64_t *lifted = device_scratch(device, thread);
    Lookahead ahead;
    for (uint32_t item = begin; item < end; item++)
        for (uint32_t poly = 0; poly < job->src.polys; poly++) {
            const LiftTarget *target = target_of(job, item, poly);
            size_t offset = row_offset(job, item, poly);
            Product products[] = {
                {job->src.words + offset, &job->inverses[item / LIMB_ROWS], SHIFT_SCALAR},
                {.a = lifted},
                {.a = job->addend ? job->addend + offset : NULL}};
            expect_next(job, item, poly, end, &ahead);
            lookahead_add(&ahead, job->src.words + offset, device->row_words);
            lookahead_add(&ahead, job->dst + offset, device->row_words);
            lift_finish_row(&device->lift, target, item % LIMB_ROWS, lifted, &ahead);
            device->kernels->sum_products(target->prime, job->dst + offset, device->row_words,
                                          products, job->addend ? 3 : 2);
        }
}

void cpu_divide(BackendDevice *device, const Basis *basis, const Basis *kept, uint64_t *dst,
                Operand src, const uint64_t *addend) {
    Change job = {.device = device, .dst = dst, .src = src, .addend = addend};
    for (uint32_t limb = 0; limb < kept->count; limb++) {
        job.inverses[limb] = 1;
        for (uint32_t dropped = kept->count; dropped < basis->count; dropped++)
            job.inverses[limb] =
                mod_mul(job.inverses[limb],
                        rns_prime_inverse(device->rns, basis->primes[dropped], kept->primes[limb]),
                        device_prime(device, kept, limb)->q);
    }
    lift_clear(&device->lift);
    for (uint32_t poly = 0; poly < src.polys; poly++) {
        lift_add_group(&device->lift, basis, kept->count, basis->count - kept->count, src, poly);
        for (uint32_t limb = 0; limb < kept->count; limb++) {
            const Prime *prime = device_prime(device, kept, limb);
            lift_add_target(&device->lift, prime, mod_negate(job.inverses[limb], prime->q));
        }
    }
    lift_run(&device->lift);
    device_run(device, kept->count * LIMB_ROWS, (size_t)3 * src.polys * device->row_words,
               divide_rows, &job);
}

static void raise_rows(void *context, uint32_t thread, uint32_t begin, uint32_t end) {
    (void)thread;
    const Change *job = context;
    const BackendDevice *device = job->device;
    Lookahead ahead;
    for (uint32_t item = begin; item < end; item++)
        for (uint32_t poly = 0; poly < job->src.polys; poly++) {
            size_t offset = row_offset(job, item, poly);
            uint64_t *dst = job->dst + offset;
            if (item / LIMB_ROWS < job->first_target) {
                memcpy(dst, job->src.words + offset, device->row_words * sizeof *dst);
                continue;
            }
            expect_next(job, item, poly, end, &ahead);
            lift_finish_row(&device->lift, target_of(job, item, poly), item % LIMB_ROWS, dst,
                            &ahead);
        }
}

void cpu_raise(BackendDevice *device, const Basis *basis, const Basis *raised, uint64_t *dst,
               Operand src) {
    Change job = {.device = device, .dst = dst, .src = src, .first_target = basis->count};
    lift_clear(&device->lift);
    for (uint32_t poly = 0; poly < src.polys; poly++) {
        lift_add_group(&device->lift, basis, 0, basis->count, src, poly);
        for (uint32_t limb = basis->count; limb < raised->count; limb++)
            lift_add_target(&device->lift, device_prime(device, raised, limb), 1);
    }
    lift_run(&device->lift);
    device_run(device, raised->count * LIMB_ROWS, (size_t)2 * src.polys * device->row_words,
               raise_rows, &job);
}

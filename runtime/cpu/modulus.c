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
    const BackendDevice *device = job->device;
    return poly_offset(device, job->src.polys, item_limb(device, item), poly) +
           row_start(device, item_row(device, item));
}

static const LiftTarget *target_of(const Change *job, uint32_t item, uint32_t poly) {
    const BackendDevice *device = job->device;
    return &device->lift.groups[poly].targets[item_limb(device, item) - job->first_target];
}

/* Lists the input of the transform after this one. */
static void expect_next(const Change *job, uint32_t item, uint32_t poly, uint32_t end,
                        Lookahead *ahead) {
    const BackendDevice *device = job->device;
    const Lift *lift = &device->lift;
    lookahead_clear(ahead);
    if (poly + 1 < job->src.polys) {
        lift_expect_row(lift, target_of(job, item, poly + 1), item_row(device, item), ahead);
    } else if (item + 1 < end) {
        lift_expect_row(lift, target_of(job, item + 1, 0), item_row(device, item + 1), ahead);
        lift_expect_factors(lift, target_of(job, item + 1, 0), item_row(device, item + 1), ahead);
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
                {job->src.words + offset, &job->inverses[item_limb(device, item)], SHIFT_SCALAR},
                {.a = lifted},
                {.a = job->addend ? job->addend + offset : NULL}};
            expect_next(job, item, poly, end, &ahead);
            lookahead_add(&ahead, job->src.words + offset, device->row_words);
            lookahead_add(&ahead, job->dst + offset, device->row_words);
            lift_finish_row(&device->lift, target, item_row(device, item), lifted, &ahead);
            device->kernels->sum_products(target->prime, job->dst + offset, device->row_words,
                                          products, job->addend ? 3 : 2);
        }
}

void cpu_divide(BackendDevice *device, const Basis *basis, const Basis *kept, uint64_t *dst,
                Operand src, const uint64_t *addend) {
    Change job = {.device = device, .dst = dst, .src = src, .addend = addend};
    LiftShare lift;
    lift_of_division(device->courier.share, basis, kept, src.polys, &lift);
    uint64_t factors[RING_MAX_PRIMES];
    for (uint32_t limb = 0; limb < lift.held.target_end; limb++) {
        uint32_t prime = lift.held.limbs.primes[limb];
        uint64_t q = device->ring->primes[prime];
        job.inverses[limb] = 1;
        for (uint32_t dropped = kept->count; dropped < basis->count; dropped++)
            job.inverses[limb] =
                mod_mul(job.inverses[limb],
                        rns_prime_inverse(device->rns, basis->primes[dropped], prime), q);
        factors[limb] = mod_negate(job.inverses[limb], q);
    }
    lift_run(&device->lift, &lift, src, factors);
    device_run(device, lift.held.target_end * device->rows.count,
               (size_t)3 * src.polys * device->row_words, divide_rows, &job);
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
            if (item_limb(device, item) < job->first_target) {
                memcpy(dst, job->src.words + offset, device->row_words * sizeof *dst);
                continue;
            }
            expect_next(job, item, poly, end, &ahead);
            lift_finish_row(&device->lift, target_of(job, item, poly), item_row(device, item), dst,
                            &ahead);
        }
}

void cpu_raise(BackendDevice *device, const Basis *basis, const Basis *raised, uint64_t *dst,
               Operand src) {
    LiftShare lift;
    lift_of_raise(device->courier.share, basis, raised, src.polys, &lift);
    Change job = {
        .device = device, .dst = dst, .src = src, .first_target = lift.held.sources.count};
    lift_run(&device->lift, &lift, src, NULL);
    device_run(device, lift.held.limbs.count * device->rows.count,
               (size_t)2 * src.polys * device->row_words, raise_rows, &job);
}

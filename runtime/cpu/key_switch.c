/* Hybrid key switching. An item of work is one row of one extended limb: its digits are finished,
 * multiplied by the key, permuted and stored while they are in the cache.
 *
 * Stored digits are [extended limb][digit][N]. A digit's own limbs are the source's, so they are
 * read from there and their place is left unused. */
#include <string.h>

#include "plans/primes.h"
#include "runtime/cpu/device.h"

typedef struct {
    BackendDevice *device;
    const Basis *basis;
    Basis extended;
    Operand src;
    uint32_t count;
    DigitSpan spans[RING_MAX_PRIMES];
} Digits;

typedef struct {
    Digits digits;
    uint64_t *dst;
} Decomposition;

typedef struct {
    Digits digits;
    const uint64_t *stored, *addend;
    uint64_t *dst;
    const Automorphism *automorphism; /* NULL for none */
    const uint64_t *key_limbs[RING_MAX_PRIMES];
    uint32_t key_digits[RING_MAX_PRIMES];
    uint64_t special_products[RING_MAX_PRIMES];
} KeySwitch;

/* One item. `row` is before the automorphism and `dst_row` after it. */
typedef struct {
    uint32_t limb, row, dst_row;
} Place;

static void digits_init(Digits *digits, BackendDevice *device, const Basis *basis,
                        const Gadget *gadget, Operand src) {
    digits->device = device;
    digits->basis = basis;
    digits->extended = basis_extended(basis, gadget);
    digits->src = src;
    digits->count = basis_digits(basis, gadget, digits->spans);
}

static bool is_own_limb(const Digits *digits, uint32_t digit, uint32_t limb) {
    const DigitSpan *span = &digits->spans[digit];
    return limb >= span->first && limb < span->first + span->count;
}

static void lift_digits(const Digits *digits) {
    Lift *lift = &digits->device->lift;
    lift_clear(lift);
    for (uint32_t digit = 0; digit < digits->count; digit++) {
        const DigitSpan *span = &digits->spans[digit];
        lift_add_group(lift, digits->basis, span->first, span->count, digits->src,
                       digits->src.polys - 1);
        for (uint32_t limb = 0; limb < digits->extended.count; limb++)
            if (!is_own_limb(digits, digit, limb))
                lift_add_target(lift, device_prime(digits->device, &digits->extended, limb), 1);
    }
    lift_run(lift);
}

/* NULL for a limb of the digit's own. */
static const LiftTarget *digit_target(const Digits *digits, uint32_t digit, uint32_t limb) {
    if (is_own_limb(digits, digit, limb))
        return NULL;
    const DigitSpan *span = &digits->spans[digit];
    return &digits->device->lift.groups[digit]
                .targets[limb < span->first ? limb : limb - span->count];
}

static size_t row_offset(const Digits *digits, uint32_t polys, uint32_t limb, uint32_t poly,
                         uint32_t row) {
    return poly_offset(digits->device, polys, limb, poly) + row * digits->device->row_words;
}

static const uint64_t *src_row(const Digits *digits, Place at, uint32_t poly) {
    return digits->src.words + row_offset(digits, digits->src.polys, at.limb, poly, at.row);
}

/* Lists the input of an item's first transform, or else of all its later ones. */
static void expect_lifted(const Digits *digits, Place at, bool first, Lookahead *ahead) {
    const Lift *lift = &digits->device->lift;
    uint32_t seen = 0;
    for (uint32_t digit = 0; digit < digits->count; digit++) {
        const LiftTarget *target = digit_target(digits, digit, at.limb);
        if (!target || first != (seen++ == 0))
            continue;
        lift_expect_row(lift, target, at.row, ahead);
        if (first)
            lift_expect_factors(lift, target, at.row, ahead);
    }
}

static Place place_of(uint32_t item, const Automorphism *automorphism) {
    uint32_t row = item % LIMB_ROWS;
    return (Place){item / LIMB_ROWS,
                   automorphism ? automorphism_source_row(automorphism, row) : row, row};
}

static void store_digit_rows(void *context, uint32_t thread, uint32_t begin, uint32_t end) {
    (void)thread;
    const Decomposition *job = context;
    const Digits *digits = &job->digits;
    Lookahead ahead;
    for (uint32_t item = begin; item < end; item++) {
        Place at = place_of(item, NULL);
        lookahead_clear(&ahead);
        expect_lifted(digits, at, false, &ahead);
        if (item + 1 < end) {
            Place next = place_of(item + 1, NULL);
            expect_lifted(digits, next, true, &ahead);
            for (uint32_t digit = 0; digit < digits->count; digit++)
                if (!is_own_limb(digits, digit, next.limb))
                    lookahead_add(&ahead,
                                  job->dst +
                                      row_offset(digits, digits->count, next.limb, digit, next.row),
                                  digits->device->row_words);
        }
        for (uint32_t digit = 0; digit < digits->count; digit++) {
            const LiftTarget *target = digit_target(digits, digit, at.limb);
            uint64_t *dst = job->dst + row_offset(digits, digits->count, at.limb, digit, at.row);
            if (target)
                lift_finish_row(&digits->device->lift, target, at.row, dst, &ahead);
        }
    }
}

void cpu_decompose(BackendDevice *device, const Basis *basis, const Gadget *gadget,
                   uint64_t *digits, Operand src) {
    Decomposition job = {.dst = digits};
    digits_init(&job.digits, device, basis, gadget, src);
    lift_digits(&job.digits);
    device_run(device, job.digits.extended.count * LIMB_ROWS,
               (size_t)2 * job.digits.count * device->row_words, store_digit_rows, &job);
}

static const uint64_t *key_row(const KeySwitch *job, Place at, uint32_t digit, uint32_t half) {
    return job->key_limbs[at.limb] +
           row_offset(&job->digits, 2, job->key_digits[digit], half, at.row);
}

/* What an item reads after its first transform has begun, and then what the next one starts on. */
static void expect_operands(const KeySwitch *job, uint32_t item, uint32_t end, Lookahead *ahead) {
    const Digits *digits = &job->digits;
    size_t words = digits->device->row_words;
    Place at = place_of(item, job->automorphism);
    lookahead_clear(ahead);
    expect_lifted(digits, at, false, ahead);
    if (item + 1 < end)
        expect_lifted(digits, place_of(item + 1, job->automorphism), true, ahead);
    for (uint32_t half = 0; half < 2; half++)
        for (uint32_t digit = 0; digit < digits->count; digit++)
            lookahead_add(ahead, key_row(job, at, digit, half), words);
    for (uint32_t poly = 0; at.limb < digits->basis->count && poly < digits->src.polys; poly++)
        lookahead_add(ahead, src_row(digits, at, poly), words);
    for (uint32_t half = 0; half < 2; half++)
        lookahead_add(ahead, job->dst + row_offset(digits, 2, at.limb, half, at.dst_row), words);
}

static const uint64_t *digit_row(const KeySwitch *job, Place at, uint32_t digit, uint64_t *buffer,
                                 Lookahead *ahead) {
    const Digits *digits = &job->digits;
    if (is_own_limb(digits, digit, at.limb))
        return src_row(digits, at, digits->src.polys - 1);
    if (job->stored)
        return job->stored + row_offset(digits, digits->count, at.limb, digit, at.row);
    lift_finish_row(&digits->device->lift, digit_target(digits, digit, at.limb), at.row, buffer,
                    ahead);
    return buffer;
}

/* `products` has each digit's row in place, and room for two more. */
static void switch_half(const KeySwitch *job, Place at, uint32_t half, Product *products,
                        uint64_t *buffer) {
    const Digits *digits = &job->digits;
    const BackendDevice *device = digits->device;
    const Prime *prime = device_prime(device, &digits->extended, at.limb);
    size_t offset = row_offset(digits, 2, at.limb, half, at.dst_row);
    const uint64_t *addend = job->addend ? job->addend + offset : NULL;
    uint32_t count = digits->count;
    for (uint32_t digit = 0; digit < count; digit++)
        products[digit].b = key_row(job, at, digit, half);
    if (at.limb < digits->basis->count && half + 1 < digits->src.polys)
        products[count++] =
            (Product){src_row(digits, at, half), &job->special_products[at.limb], SHIFT_SCALAR};
    if (!job->automorphism) {
        if (addend)
            products[count++] = (Product){.a = addend};
        device->kernels->sum_products(prime, job->dst + offset, device->row_words, products, count);
        return;
    }
    Permutation permutation = automorphism_of_row(job->automorphism, at.dst_row);
    device->kernels->sum_products(prime, buffer, device->row_words, products, count);
    device->kernels->permute_add(prime, job->dst + offset, buffer, device->row_words, &permutation,
                                 addend);
}

static void switch_rows(void *context, uint32_t thread, uint32_t begin, uint32_t end) {
    const KeySwitch *job = context;
    const BackendDevice *device = job->digits.device;
    uint64_t *scratch = device_scratch(device, thread);
    Product products[RING_MAX_PRIMES + 2];
    Lookahead ahead;
    for (uint32_t item = begin; item < end; item++) {
        Place at = place_of(item, job->automorphism);
        if (!job->stored)
            expect_operands(job, item, end, &ahead);
        for (uint32_t digit = 0; digit < job->digits.count; digit++) {
            uint64_t *buffer = scratch + (digit + 1) * device->row_pitch;
            products[digit] = (Product){.a = digit_row(job, at, digit, buffer, &ahead)};
        }
        switch_half(job, at, 0, products, scratch);
        switch_half(job, at, 1, products, scratch);
    }
}

/* The key may have more limbs and digits than this use needs. */
static void locate_key(KeySwitch *job, const KeySpec *key, const uint64_t *words) {
    const Digits *digits = &job->digits;
    const Ring *ring = digits->device->ring;
    const Gadget *gadget = &ring->gadgets[key->gadget];
    Basis limbs = basis_extended(&ring->bases[key->basis], gadget);
    DigitSpan spans[RING_MAX_PRIMES];
    uint32_t count = basis_digits(&ring->bases[key->basis], gadget, spans);
    for (uint32_t digit = 0, held = 0; digit < digits->count; digit++) {
        while (spans[held].digit != digits->spans[digit].digit)
            held++;
        job->key_digits[digit] = held;
    }
    for (uint32_t limb = 0; limb < digits->extended.count; limb++) {
        uint32_t position = (uint32_t)basis_position(&limbs, digits->extended.primes[limb]);
        job->key_limbs[limb] = words + poly_offset(digits->device, 2 * count, position, 0);
    }
}

/* P modulo each prime of `basis`. */
static void special_products(const Ring *ring, const Basis *basis, const Gadget *gadget,
                             uint64_t *products) {
    for (uint32_t limb = 0; limb < basis->count; limb++)
        products[limb] = special_primes_product(ring, gadget, ring->primes[basis->primes[limb]]);
}

void cpu_key_switch(BackendDevice *device, const Basis *basis, const KeySpec *key,
                    const uint64_t *key_words, uint64_t *dst, Operand src, const uint64_t *digits,
                    const uint64_t *addend) {
    const Gadget *gadget = &device->ring->gadgets[key->gadget];
    KeySwitch job = {.stored = digits, .addend = addend, .dst = dst};
    digits_init(&job.digits, device, basis, gadget, src);
    locate_key(&job, key, key_words);
    special_products(device->ring, basis, gadget, job.special_products);
    uint32_t element = key_galois_element(device->ring, key);
    if (element != 1) {
        automorphism_select(&device->automorphism, element);
        job.automorphism = &device->automorphism;
    }
    if (!digits)
        lift_digits(&job.digits);
    device_run(device, job.digits.extended.count * LIMB_ROWS,
               ((size_t)2 * job.digits.count + 2) * device->row_words, switch_rows, &job);
}

typedef struct {
    const BackendDevice *device;
    const Basis *basis;
    uint64_t *dst;
    Operand src;
    uint64_t special_products[RING_MAX_PRIMES];
} Extension;

static void extend_polys(void *context, uint32_t thread, uint32_t begin, uint32_t end) {
    (void)thread;
    const Extension *job = context;
    const BackendDevice *device = job->device;
    for (uint32_t item = begin; item < end; item++) {
        uint32_t limb = item / job->src.polys;
        uint64_t *dst = job->dst + item * device->n;
        if (limb < job->basis->count)
            rns_scale_add(device->rns, job->basis->primes[limb], dst,
                          job->src.words + item * device->n, job->special_products[limb], NULL);
        else
            memset(dst, 0, device->n * sizeof *dst);
    }
}

void cpu_extend(BackendDevice *device, const Basis *basis, const Gadget *gadget, uint64_t *dst,
                Operand src) {
    Extension job = {.device = device, .basis = basis, .dst = dst, .src = src};
    special_products(device->ring, basis, gadget, job.special_products);
    device_run(device, (basis->count + gadget->special_count) * src.polys, device->n, extend_polys,
               &job);
}

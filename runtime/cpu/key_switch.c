/* Hybrid key switching. An item of work is one row of one extended limb: its digits are finished,
 * multiplied by the key, permuted and stored while they are in the cache.
 *
 * Stored digits are [extended limb][digit][N]. A digit's own limbs are the source's, so they are
 * read from there and their place is left unused. */
#include <string.h>

#include "plans/primes.h"
#include "runtime/cpu/device.h"
#include "runtime/key_places.h"

typedef struct {
    BackendDevice *device;
    Operand src;
    LiftShare lift;
} Digits;

typedef struct {
    Digits digits;
    uint64_t *dst;
} Decomposition;

typedef struct {
    Digits digits;
    const uint64_t *key, *stored, *addend;
    uint64_t *dst;
    const Automorphism *automorphism; /* NULL for none */
    RowMove move;
    KeyPlaces places;
    uint64_t special_products[RING_MAX_PRIMES];
} KeySwitch;

/* One item. `row` is before the automorphism and `dst_row` after it. */
typedef struct {
    uint32_t limb, row, dst_row;
} Place;

static uint32_t digit_count(const Digits *digits) {
    return digits->lift.held.span_count;
}

/* Of the extended limbs at hand, src has the first few. */
static bool is_source_limb(const Digits *digits, uint32_t limb) {
    return limb < digits->lift.held.sources.count;
}

static bool is_own_limb(const Digits *digits, uint32_t digit, uint32_t limb) {
    return span_has(&digits->lift.held.spans[digit], limb);
}

static uint32_t item_count(const Digits *digits) {
    return digits->lift.held.limbs.count * digits->device->rows.count;
}

/* NULL for a limb of the digit's own. */
static const LiftTarget *digit_target(const Digits *digits, uint32_t digit, uint32_t limb) {
    if (is_own_limb(digits, digit, limb))
        return NULL;
    const DigitSpan *span = &digits->lift.held.spans[digit];
    return &digits->device->lift.groups[digit]
                .targets[limb < span->first ? limb : limb - span->count];
}

static size_t row_offset(const Digits *digits, uint32_t polys, uint32_t limb, uint32_t poly,
                         uint32_t row) {
    return poly_offset(digits->device, polys, limb, poly) + row_start(digits->device, row);
}

static const uint64_t *src_row(const Digits *digits, Place at, uint32_t poly) {
    return digits->src.words + row_offset(digits, digits->src.polys, at.limb, poly, at.row);
}

/* Lists the input of an item's first transform, or else of all its later ones. */
static void expect_lifted(const Digits *digits, Place at, bool first, Lookahead *ahead) {
    const Lift *lift = &digits->device->lift;
    uint32_t seen = 0;
    for (uint32_t digit = 0; digit < digit_count(digits); digit++) {
        const LiftTarget *target = digit_target(digits, digit, at.limb);
        if (!target || first != (seen++ == 0))
            continue;
        lift_expect_row(lift, target, at.row, ahead);
        if (first)
            lift_expect_factors(lift, target, at.row, ahead);
    }
}

static Place place_of(const Digits *digits, uint32_t item, const RowMove *move) {
    uint32_t row = item_row(digits->device, item);
    return (Place){item_limb(digits->device, item), row, move ? move->images[row] : row};
}

static void store_digit_rows(void *context, uint32_t thread, uint32_t begin, uint32_t end) {
    (void)thread;
    const Decomposition *job = context;
    const Digits *digits = &job->digits;
    Lookahead ahead;
    for (uint32_t item = begin; item < end; item++) {
        Place at = place_of(digits, item, NULL);
        lookahead_clear(&ahead);
        expect_lifted(digits, at, false, &ahead);
        if (item + 1 < end) {
            Place next = place_of(digits, item + 1, NULL);
            expect_lifted(digits, next, true, &ahead);
            for (uint32_t digit = 0; digit < digit_count(digits); digit++)
                if (!is_own_limb(digits, digit, next.limb))
                    lookahead_add(&ahead,
                                  job->dst + row_offset(digits, digit_count(digits), next.limb,
                                                        digit, next.row),
                                  digits->device->row_words);
        }
        for (uint32_t digit = 0; digit < digit_count(digits); digit++) {
            const LiftTarget *target = digit_target(digits, digit, at.limb);
            uint64_t *dst =
                job->dst + row_offset(digits, digit_count(digits), at.limb, digit, at.row);
            if (target)
                lift_finish_row(&digits->device->lift, target, at.row, dst, &ahead);
        }
    }
}

void cpu_decompose(BackendDevice *device, const Basis *basis, const Gadget *gadget,
                   uint64_t *digits, Operand src) {
    Decomposition job = {.digits = {.device = device, .src = src}, .dst = digits};
    lift_of_digits(device->courier.share, basis, gadget, &job.digits.lift);
    lift_run(&device->lift, &job.digits.lift, src, NULL);
    device_run(device, item_count(&job.digits),
               (size_t)2 * digit_count(&job.digits) * device->row_words, store_digit_rows, &job);
}

static const uint64_t *key_row(const KeySwitch *job, Place at, uint32_t digit, uint32_t half) {
    const BackendDevice *device = job->digits.device;
    size_t pair = job->places.limbs[at.limb] * job->places.digit_count + job->places.digits[digit];
    return job->key + (2 * pair + half) * device->key_pitch +
           (at.row - device->first_key_row) * device->row_words;
}

static uint64_t *slot_row(const Digits *digits, uint64_t *box, uint32_t slot, uint32_t limb,
                          uint32_t half) {
    size_t pair = (size_t)slot * digits->lift.held.limbs.count + limb;
    return box + (2 * pair + half) * digits->device->row_words;
}

static bool row_leaves(const KeySwitch *job, Place at) {
    return job->move.departures[at.dst_row] != ROW_STAYS;
}

static uint64_t *result_row(const KeySwitch *job, Place at, uint32_t half) {
    if (!row_leaves(job, at))
        return job->dst + row_offset(&job->digits, 2, at.limb, half, at.dst_row);
    return slot_row(&job->digits, mailbox_half(job->digits.device, 0),
                    (uint32_t)job->move.departures[at.dst_row], at.limb, half);
}

/* What an item reads after its first transform has begun, and then what the next one starts on. */
static void expect_operands(const KeySwitch *job, uint32_t item, uint32_t end, Lookahead *ahead) {
    const Digits *digits = &job->digits;
    size_t words = digits->device->row_words;
    Place at = place_of(&job->digits, item, &job->move);
    lookahead_clear(ahead);
    expect_lifted(digits, at, false, ahead);
    if (item + 1 < end)
        expect_lifted(digits, place_of(digits, item + 1, &job->move), true, ahead);
    for (uint32_t half = 0; half < 2; half++)
        for (uint32_t digit = 0; digit < digit_count(digits); digit++)
            lookahead_add(ahead, key_row(job, at, digit, half), words);
    for (uint32_t poly = 0; is_source_limb(digits, at.limb) && poly < digits->src.polys; poly++)
        lookahead_add(ahead, src_row(digits, at, poly), words);
    for (uint32_t half = 0; half < 2; half++)
        lookahead_add(ahead, result_row(job, at, half), words);
}

static const uint64_t *digit_row(const KeySwitch *job, Place at, uint32_t digit, uint64_t *buffer,
                                 Lookahead *ahead) {
    const Digits *digits = &job->digits;
    if (is_own_limb(digits, digit, at.limb))
        return src_row(digits, at, digits->src.polys - 1);
    if (job->stored)
        return job->stored + row_offset(digits, digit_count(digits), at.limb, digit, at.row);
    lift_finish_row(&digits->device->lift, digit_target(digits, digit, at.limb), at.row, buffer,
                    ahead);
    return buffer;
}

/* `products` has each digit's row in place, and room for two more. */
static void switch_half(const KeySwitch *job, Place at, uint32_t half, Product *products,
                        uint64_t *buffer) {
    const Digits *digits = &job->digits;
    const BackendDevice *device = digits->device;
    const Prime *prime = device_prime(device, &digits->lift.held.limbs, at.limb);
    uint64_t *dst = result_row(job, at, half);
    const uint64_t *addend =
        job->addend && !row_leaves(job, at) ? job->addend + (dst - job->dst) : NULL;
    uint32_t count = digit_count(digits);
    for (uint32_t digit = 0; digit < count; digit++)
        products[digit].b = key_row(job, at, digit, half);
    if (is_source_limb(digits, at.limb) && half + 1 < digits->src.polys)
        products[count++] =
            (Product){src_row(digits, at, half), &job->special_products[at.limb], SHIFT_SCALAR};
    if (!job->automorphism) {
        if (addend)
            products[count++] = (Product){.a = addend};
        device->kernels->sum_products(prime, dst, device->row_words, products, count);
        return;
    }
    Permutation permutation = automorphism_of_row(job->automorphism, at.dst_row);
    device->kernels->sum_products(prime, buffer, device->row_words, products, count);
    device->kernels->permute_add(prime, dst, buffer, device->row_words, &permutation, addend);
}

static void switch_rows(void *context, uint32_t thread, uint32_t begin, uint32_t end) {
    const KeySwitch *job = context;
    const BackendDevice *device = job->digits.device;
    uint64_t *scratch = device_scratch(device, thread);
    Product products[RING_MAX_PRIMES + 2];
    Lookahead ahead;
    for (uint32_t item = begin; item < end; item++) {
        Place at = place_of(&job->digits, item, &job->move);
        if (!job->stored)
            expect_operands(job, item, end, &ahead);
        for (uint32_t digit = 0; digit < digit_count(&job->digits); digit++) {
            uint64_t *buffer = scratch + (digit + 1) * device->row_pitch;
            products[digit] = (Product){.a = digit_row(job, at, digit, buffer, &ahead)};
        }
        switch_half(job, at, 0, products, scratch);
        switch_half(job, at, 1, products, scratch);
    }
}

/* An item is a limb of a row that has come from another device. */
static void add_arrivals(void *context, uint32_t thread, uint32_t begin, uint32_t end) {
    (void)thread;
    const KeySwitch *job = context;
    const Digits *digits = &job->digits;
    const BackendDevice *device = digits->device;
    const Basis *limbs = &digits->lift.held.limbs;
    for (uint32_t item = begin; item < end; item++)
        for (uint32_t half = 0; half < 2; half++) {
            uint32_t slot = item / limbs->count, limb = item % limbs->count;
            size_t offset = row_offset(digits, 2, limb, half, job->move.arrivals[slot]);
            Product parts[] = {{.a = slot_row(digits, mailbox_half(device, 1), slot, limb, half)},
                               {.a = job->addend ? job->addend + offset : NULL}};
            device->kernels->sum_products(device_prime(device, limbs, limb), job->dst + offset,
                                          device->row_words, parts, job->addend ? 2 : 1);
        }
}

static void move_rows(KeySwitch *job) {
    const BackendDevice *device = job->digits.device;
    uint32_t limbs = job->digits.lift.held.limbs.count;
    courier_move_rows(&device->courier, &job->move, limbs, mailbox_half(device, 0),
                      mailbox_half(device, 1));
    device_run(device, job->move.count * limbs, 4 * device->row_words, add_arrivals, job);
}

/* P modulo each of the first `count` primes of `limbs`. */
static void special_products(const Ring *ring, const Basis *limbs, uint32_t count,
                             const Gadget *gadget, uint64_t *products) {
    for (uint32_t limb = 0; limb < count; limb++)
        products[limb] = special_primes_product(ring, gadget, ring->primes[limbs->primes[limb]]);
}

void cpu_key_switch(BackendDevice *device, const Basis *basis, const KeySpec *key,
                    const uint64_t *key_words, uint64_t *dst, Operand src, const uint64_t *digits,
                    const uint64_t *addend) {
    const Ring *ring = device->ring;
    KeySwitch job = {.digits = {.device = device, .src = src},
                     .key = key_words,
                     .stored = digits,
                     .addend = addend,
                     .dst = dst,
                     .move = row_move(device->courier.share, ring, key)};
    LiftShare *lift = &job.digits.lift;
    lift_of_switch(device->courier.share, ring, basis, key, lift);
    job.places = key_places(device->key_share, ring, key, lift);
    special_products(ring, &lift->held.limbs, lift->held.sources.count, &ring->gadgets[key->gadget],
                     job.special_products);
    uint32_t element = key_galois_element(ring, key);
    if (element != 1) {
        automorphism_select(&device->automorphism, element);
        job.automorphism = &device->automorphism;
    }
    if (!digits)
        lift_run(&device->lift, lift, src, NULL);
    device_run(device, item_count(&job.digits),
               ((size_t)2 * digit_count(&job.digits) + 2) * device->row_words, switch_rows, &job);
    if (job.move.count)
        move_rows(&job);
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
        uint64_t *dst = job->dst + item * device->pitch;
        if (limb >= job->basis->count) {
            memset(dst, 0, held_words(device) * sizeof *dst);
            continue;
        }
        Product scaled = {job->src.words + item * device->pitch, &job->special_products[limb],
                          SHIFT_SCALAR};
        device->kernels->sum_products(device_prime(device, job->basis, limb), dst,
                                      held_words(device), &scaled, 1);
    }
}

void cpu_extend(BackendDevice *device, const Basis *basis, const Gadget *gadget, uint64_t *dst,
                Operand src) {
    Basis held = share_basis(device->courier.share, basis);
    Basis extended = basis_extended(basis, gadget);
    Extension job = {.device = device, .basis = &held, .dst = dst, .src = src};
    special_products(device->ring, &held, held.count, gadget, job.special_products);
    device_run(device, share_basis(device->courier.share, &extended).count * src.polys,
               held_words(device), extend_polys, &job);
}

#include "runtime/cpu/lift.h"

#include "kernels/modular.h"
#include "runtime/cpu/device.h"
#include "runtime/cpu/lift_transpose.h"

Status lift_init(Lift *lift, Arena *arena, const BackendDevice *device, uint64_t *work,
                 uint32_t work_limbs) {
    size_t primes = device->ring->prime_count;
    lift->device = device;
    lift->work = work;
    ARENA_NEW(arena, lift->sources, MAX_POLYS * primes);
    ARENA_NEW(arena, lift->limbs, MAX_POLYS * primes);
    ARENA_NEW(arena, lift->held, MAX_POLYS * primes);
    ARENA_NEW(arena, lift->targets, work_limbs);
    /* Groups are disjoint digits or else a few polys, and each has fewer targets than primes. */
    ARENA_NEW(arena, lift->weights, MAX_POLYS * (primes + 1) * primes);
    return STATUS_OK;
}

static uint64_t *next_work_limb(const Lift *lift) {
    size_t used = lift->source_count + lift->target_count;
    return lift->work + used * LIMB_ROWS * lift->device->row_pitch;
}

static void add_group(Lift *lift, const LiftShare *share, uint32_t span, Operand src,
                      uint32_t poly) {
    const BackendDevice *device = lift->device;
    const Basis *basis = &share->whole.limbs;
    uint32_t first = share->whole.spans[span].first, count = share->whole.spans[span].count;
    uint32_t held_limb = share->held.spans[span].first;
    LiftGroup *group = &lift->groups[lift->group_count++];
    *group = (LiftGroup){.first_source = lift->source_count,
                         .source_count = count,
                         .targets = lift->targets + lift->target_count};
    for (uint32_t limb = first; limb < first + count; limb++) {
        const Prime *prime = device_prime(device, basis, limb);
        uint64_t scale = prime->n_inverse;
        for (uint32_t other = first; other < first + count; other++)
            if (other != limb)
                scale = mod_mul(
                    scale,
                    rns_prime_inverse(device->rns, basis->primes[other], basis->primes[limb]),
                    prime->q);
        uint64_t *work = next_work_limb(lift);
        lift->limbs[lift->source_count] = (LiftLimb){NULL, work};
        if (share_holds(device->courier.share, basis->primes[limb])) {
            lift->limbs[lift->source_count].words =
                src.words + poly_offset(device, src.polys, held_limb++, poly);
            lift->held[lift->held_count++] = lift->source_count;
        }
        TileSource *source = &lift->sources[lift->source_count++];
        *source = (TileSource){prime, work, {scale}, device->row_pitch};
        device->kernels->make_factors(prime, source->scale, 1, false);
        group->bits = max_u32(group->bits, prime->bits);
    }
}

/* Weight i is factor * Q / q_i, from the products before and after i; the last is -factor * Q. */
static void add_target(Lift *lift, const Prime *prime, uint64_t factor) {
    LiftGroup *group = &lift->groups[lift->group_count - 1];
    const TileSource *sources = lift->sources + group->first_source;
    uint32_t count = group->source_count;
    uint64_t q = prime->q;
    uint64_t *weights = lift->weights + lift->weight_count;
    uint64_t reduced[RING_MAX_PRIMES];
    for (uint32_t i = 0; i < count; i++) {
        reduced[i] = sources[i].prime->q % q;
        weights[i] = factor;
        factor = mod_mul(factor, reduced[i], q);
    }
    weights[count] = mod_negate(factor, q);
    uint64_t after = 1;
    for (uint32_t i = count; i-- > 0;) {
        weights[i] = mod_mul(weights[i], after, q);
        after = mod_mul(after, reduced[i], q);
    }
    group->targets[group->target_count++] = (LiftTarget){prime, next_work_limb(lift), weights};
    lift->target_count++;
    lift->weight_count += count + 1;
}

/* The last three stages read seven eighths of a row's factors. */
static void expect_factors(const BackendDevice *device, const uint64_t *factors, uint32_t row,
                           Lookahead *ahead) {
    for (size_t table = 0; table < device->kernels->factor_words; table++)
        for (size_t count = device->row_words / 8; count < device->row_words; count *= 2)
            lookahead_add(ahead, factors + table * device->n + (LIMB_ROWS + row) * count, count);
}

static void invert_rows(void *context, uint32_t thread, uint32_t begin, uint32_t end) {
    (void)thread;
    const Lift *lift = context;
    const BackendDevice *device = lift->device;
    Lookahead ahead;
    for (uint32_t item = begin; item < end; item++) {
        lookahead_clear(&ahead);
        if (item + 1 < end) {
            uint32_t source = lift->held[item_limb(device, item + 1)];
            uint32_t row = item_row(device, item + 1);
            const LiftLimb *next = &lift->limbs[source];
            lookahead_add(&ahead, next->words + row_start(device, row), device->row_words);
            lookahead_add(&ahead, next->work + row * lift->sources[source].pitch,
                          device->row_words);
            expect_factors(device, lift->sources[source].prime->inverse, row, &ahead);
        }
        uint32_t source = lift->held[item_limb(device, item)], row = item_row(device, item);
        const LiftLimb *limb = &lift->limbs[source];
        device->kernels->inverse_row(lift->sources[source].prime,
                                     limb->work + row * lift->sources[source].pitch,
                                     limb->words + row_start(device, row), row, &ahead);
    }
}

static void convert_tiles(void *context, uint32_t thread, uint32_t begin, uint32_t end) {
    const Lift *lift = context;
    const Kernels *kernels = lift->device->kernels;
    uint64_t *tile = device_scratch(lift->device, thread);
    size_t tiles = lift->tiles.count;
    for (uint32_t item = begin; item < end; item++) {
        const LiftGroup *group = &lift->groups[item / tiles];
        if (!group->target_count)
            continue;
        size_t column = (lift->tiles.first + item % tiles) * TILE_COLUMNS;
        kernels->gather_tile(tile, lift->sources + group->first_source, group->source_count,
                             column);
        for (uint32_t i = 0; i < group->target_count; i++) {
            const LiftTarget *target = &group->targets[i];
            kernels->scatter_tile(target->prime, target->work + column, tile, target->weights,
                                  group->source_count + 1, group->bits);
        }
    }
}

static void describe(Lift *lift, const LiftShare *share, Operand src, const uint64_t *factors) {
    const LiftShape *held = &share->held;
    lift->group_count = lift->source_count = lift->held_count = lift->target_count = 0;
    lift->weight_count = 0;
    for (uint32_t span = 0; span < held->span_count; span++)
        for (uint32_t poly = src.polys - held->polys; poly < src.polys; poly++) {
            add_group(lift, share, span, src, poly);
            for (uint32_t limb = 0; limb < held->target_end; limb++)
                if (!span_has(&held->spans[span], limb))
                    add_target(lift, device_prime(lift->device, &held->limbs, limb),
                               factors ? factors[limb] : 1);
        }
    SplitRange columns = share_columns(lift->device->courier.share, lift->device->ring);
    lift->tiles = (SplitRange){columns.first / TILE_COLUMNS, columns.count / TILE_COLUMNS};
}

/* The sources are then transformed into the mailbox, and converted from it, with no copy. */
static void move_sources_to_mailbox(Lift *lift, const LiftShape *whole) {
    const BackendDevice *device = lift->device;
    uint8_t slots[RING_MAX_PRIMES];
    courier_gather_slots(device->courier.share.split, whole, slots);
    for (uint32_t i = 0, limbs = whole->sources.count; i < lift->source_count; i++) {
        size_t poly = (size_t)slots[i % limbs] * whole->polys + i / limbs;
        lift->sources[i].work = lift->limbs[i].work = device->mailbox + poly * device->n;
        lift->sources[i].pitch = device->row_words;
    }
}

void lift_run(Lift *lift, const LiftShare *share, Operand src, const uint64_t *factors) {
    const BackendDevice *device = lift->device;
    describe(lift, share, src, factors);
    if (!lift->group_count)
        return;
    if (share->exchange == SPLIT_LIMBS)
        move_sources_to_mailbox(lift, &share->whole);
    size_t group_limbs = (lift->source_count + lift->target_count) / lift->group_count;
    device_run(device, lift->held_count * device->rows.count, 2 * device->row_words, invert_rows,
               lift);
    if (share->exchange == SPLIT_LIMBS)
        courier_gather(&device->courier, &share->whole, device->mailbox);
    if (share->exchange == SPLIT_COEFFICIENTS)
        lift_transpose(lift, true);
    device_run(device, lift->group_count * lift->tiles.count, group_limbs * TILE_WORDS,
               convert_tiles, lift);
    if (share->exchange == SPLIT_COEFFICIENTS)
        lift_transpose(lift, false);
}

void lift_finish_row(const Lift *lift, const LiftTarget *target, uint32_t row, uint64_t *dst,
                     Lookahead *ahead) {
    const BackendDevice *device = lift->device;
    device->kernels->forward_row(target->prime, dst, target->work + row * device->row_pitch, row,
                                 ahead);
}

void lift_expect_row(const Lift *lift, const LiftTarget *target, uint32_t row, Lookahead *ahead) {
    lookahead_add(ahead, target->work + row * lift->device->row_pitch, lift->device->row_words);
}

void lift_expect_factors(const Lift *lift, const LiftTarget *target, uint32_t row,
                         Lookahead *ahead) {
    expect_factors(lift->device, target->prime->forward, row, ahead);
}

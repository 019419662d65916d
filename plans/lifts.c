#include "plans/lifts.h"

static uint32_t held_before(SplitShare share, const Basis *limbs, uint32_t end) {
    if (share.split.kind != SPLIT_LIMBS)
        return end;
    uint32_t count = 0;
    for (uint32_t limb = 0; limb < end; limb++)
        count += share_holds(share, limbs->primes[limb]);
    return count;
}

static SplitRange held_range(SplitShare share, const Basis *limbs, SplitRange range) {
    uint32_t first = held_before(share, limbs, range.first);
    return (SplitRange){first, held_before(share, limbs, range.first + range.count) - first};
}

/* Sets the rest from the whole shape. */
static void take_share(SplitShare share, LiftShare *lift) {
    const LiftShape *whole = &lift->whole;
    LiftShape *held = &lift->held;
    lift->exchange = share.split.kind;
    held->limbs = share_basis(share, &whole->limbs);
    held->sources = held_range(share, &whole->limbs, whole->sources);
    held->target_end = held_before(share, &whole->limbs, whole->target_end);
    held->polys = whole->polys;
    held->span_count = whole->span_count;
    for (uint32_t i = 0; i < whole->span_count; i++) {
        DigitSpan span = whole->spans[i];
        SplitRange own = held_range(share, &whole->limbs, (SplitRange){span.first, span.count});
        held->spans[i] = (DigitSpan){span.digit, own.first, own.count};
    }
}

/* `limbs` starts with `basis`. */
static void shape_digits(const Basis *basis, const Gadget *gadget, Basis limbs, LiftShape *out) {
    out->limbs = limbs;
    out->sources = (SplitRange){0, basis->count};
    out->target_end = limbs.count;
    out->polys = 1;
    out->span_count = basis_digits(basis, gadget, out->spans);
}

void lift_of_digits(SplitShare share, const Basis *basis, const Gadget *gadget, LiftShare *out) {
    shape_digits(basis, gadget, basis_extended(basis, gadget), &out->whole);
    take_share(share, out);
}

void lift_of_switch(SplitShare share, const Ring *ring, const Basis *basis, const KeySpec *key,
                    LiftShare *out) {
    const Gadget *gadget = &ring->gadgets[key->gadget];
    if (key->kind != KEY_ROTATE_DEALT) {
        lift_of_digits(share, basis, gadget, out);
        return;
    }
    Basis own = share_basis(share, basis), extended = basis_extended(basis, gadget), limbs = {0};
    for (uint32_t ahead = 0; ahead < share.split.devices; ahead++) {
        SplitShare owner = {share.split, (share.rank + ahead) % share.split.devices};
        for (uint32_t limb = 0; limb < extended.count; limb++)
            if (share_holds(owner, extended.primes[limb]))
                limbs.primes[limbs.count++] = extended.primes[limb];
    }
    shape_digits(&own, gadget, limbs, &out->whole);
    take_share((SplitShare){0}, out);
}

static void shape_polys(const Basis *limbs, SplitRange sources, uint32_t target_end, uint32_t polys,
                        LiftShape *out) {
    out->limbs = *limbs;
    out->sources = sources;
    out->target_end = target_end;
    out->polys = polys;
    out->span_count = 1;
    out->spans[0] = (DigitSpan){0, sources.first, sources.count};
}

void lift_of_division(SplitShare share, const Basis *basis, const Basis *kept, uint32_t polys,
                      LiftShare *out) {
    shape_polys(basis, (SplitRange){kept->count, basis->count - kept->count}, kept->count, polys,
                &out->whole);
    take_share(share, out);
}

void lift_of_raise(SplitShare share, const Basis *basis, const Basis *raised, uint32_t polys,
                   LiftShare *out) {
    shape_polys(raised, (SplitRange){0, basis->count}, raised->count, polys, &out->whole);
    take_share(share, out);
}

bool lift_of_instruction(SplitShare share, const Ring *ring, const Instruction *op,
                         LiftShare *out) {
    const Basis *basis = &ring->bases[op->basis];
    if (op->opcode == OP_DECOMPOSE)
        lift_of_digits(share, basis, &ring->gadgets[op->index], out);
    else if (op->opcode == OP_KEY_SWITCH && op->aux.space == REF_NONE)
        lift_of_switch(share, ring, basis, &ring->keys[op->index], out);
    else if (op->opcode == OP_DIVIDE)
        lift_of_division(share, basis, &ring->bases[op->index], op->src.polys, out);
    else if (op->opcode == OP_RAISE)
        lift_of_raise(share, basis, &ring->bases[op->index], op->src.polys, out);
    else
        return false;
    return true;
}

uint32_t lift_targets(const LiftShape *shape) {
    uint32_t count = 0;
    for (uint32_t i = 0; i < shape->span_count; i++)
        count += lift_target_count(shape, &shape->spans[i]);
    return count * shape->polys;
}

uint64_t lift_receivers(PlanSplit split, const LiftShape *whole) {
    uint64_t receivers = 0;
    for (uint32_t limb = 0; limb < whole->target_end; limb++)
        if (whole->span_count > 1 || !span_has(whole->spans, limb))
            receivers |= UINT64_C(1) << whole->limbs.primes[limb] % split.devices;
    return receivers;
}

/* Which limbs the lift of an instruction goes from and to, and a device's part in it. Lifts are
 * the only place where limbs meet, and, but for automorphisms, where a limb's words do. */
#ifndef AEGIS_PLANS_LIFTS_H
#define AEGIS_PLANS_LIFTS_H

#include "plans/plan.h"

/* Each span of each of the source's last `polys` polys is a group, which is lifted to the limbs
 * below `target_end` that are not its own. Either `polys` or `span_count` is 1. */
typedef struct {
    Basis limbs;
    SplitRange sources; /* the spans together */
    uint32_t target_end, polys, span_count;
    DigitSpan spans[RING_MAX_PRIMES];
} LiftShape;

typedef struct {
    LiftShape whole;
    LiftShape held;     /* the same over the device's limbs, where a span may be empty */
    SplitKind exchange; /* SPLIT_NONE if the device needs no other */
} LiftShare;

void lift_of_digits(SplitShare share, const Basis *basis, const Gadget *gadget, LiftShare *out);

/* For a KEY_ROTATE_DEALT, the device's own digits alone, to all limbs in OP_SCATTER's order. */
void lift_of_switch(SplitShare share, const Ring *ring, const Basis *basis, const KeySpec *key,
                    LiftShare *out);

void lift_of_division(SplitShare share, const Basis *basis, const Basis *kept, uint32_t polys,
                      LiftShare *out);
void lift_of_raise(SplitShare share, const Basis *basis, const Basis *raised, uint32_t polys,
                   LiftShare *out);

/* False if the instruction lifts nothing. */
bool lift_of_instruction(SplitShare share, const Ring *ring, const Instruction *op, LiftShare *out);

static inline bool span_has(const DigitSpan *span, uint32_t limb) {
    return limb >= span->first && limb < span->first + span->count;
}

/* Of a span's group. */
static inline uint32_t lift_target_count(const LiftShape *shape, const DigitSpan *span) {
    return shape->target_end - (span->first < shape->target_end ? span->count : 0);
}

/* Of all groups. */
uint32_t lift_targets(const LiftShape *shape);

/* For SPLIT_LIMBS: a bit for each device that holds a target. */
uint64_t lift_receivers(PlanSplit split, const LiftShape *whole);

#endif

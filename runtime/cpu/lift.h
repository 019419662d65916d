/* The lift of plans/plan.h, for several polynomials at once. Run it, and then finish each row of
 * each target where it is used. */
#ifndef AEGIS_RUNTIME_CPU_LIFT_H
#define AEGIS_RUNTIME_CPU_LIFT_H

#include "base/arena.h"
#include "kernels/kernels.h"
#include "plans/lifts.h"
#include "runtime/backend.h"

typedef struct {
    const Prime *prime;
    uint64_t *work;
    const uint64_t *weights; /* one for each source of its group, and one for the wraps */
} LiftTarget;

/* One polynomial. */
typedef struct {
    uint32_t first_source, source_count;
    uint32_t target_count;
    uint32_t bits; /* of the largest source prime */
    LiftTarget *targets;
} LiftGroup;

typedef struct {
    const uint64_t *words; /* NULL for another device's */
    uint64_t *work;
} LiftLimb;

typedef struct {
    const BackendDevice *device;
    uint64_t *work;
    uint32_t group_count, source_count, target_count;
    size_t weight_count;
    LiftGroup groups[RING_MAX_PRIMES];
    TileSource *sources;
    LiftLimb *limbs; /* beside `sources` */
    uint32_t *held;  /* the sources that have words */
    uint32_t held_count;
    SplitRange tiles; /* that this device converts */
    LiftTarget *targets;
    uint64_t *weights;
} Lift;

/* `work` has room for `work_limbs` sources and targets in all. */
MUST_USE Status lift_init(Lift *lift, Arena *arena, const BackendDevice *device, uint64_t *work,
                          uint32_t work_limbs);

/* Groups go span by span, or poly by poly. Their targets are the held limbs in order, each times
 * its entry of `factors`, unless that is NULL. */
void lift_run(Lift *lift, const LiftShare *share, Operand src, const uint64_t *factors);

/* Writes a row of the target's NTT. */
void lift_finish_row(const Lift *lift, const LiftTarget *target, uint32_t row, uint64_t *dst,
                     Lookahead *ahead);

/* List the work words that lift_finish_row reads, and the factors. */
void lift_expect_row(const Lift *lift, const LiftTarget *target, uint32_t row, Lookahead *ahead);
void lift_expect_factors(const Lift *lift, const LiftTarget *target, uint32_t row,
                         Lookahead *ahead);

#endif

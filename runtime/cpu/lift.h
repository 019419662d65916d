/* The lift of plans/plan.h, for several polynomials at once. Describe it with lift_clear and the
 * two lift_add calls, run it, and then finish each row of each target where it is used. */
#ifndef AEGIS_RUNTIME_CPU_LIFT_H
#define AEGIS_RUNTIME_CPU_LIFT_H

#include "base/arena.h"
#include "kernels/kernels.h"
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
    const uint64_t *words;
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
    LiftTarget *targets;
    uint64_t *weights;
} Lift;

/* `work` has room for `work_limbs` sources and targets in all. */
MUST_USE Status lift_init(Lift *lift, Arena *arena, const BackendDevice *device, uint64_t *work,
                          uint32_t work_limbs);

void lift_clear(Lift *lift);

/* Adds a poly of `src`, over limbs [first, first + count) of its basis. */
void lift_add_group(Lift *lift, const Basis *basis, uint32_t first, uint32_t count, Operand src,
                    uint32_t poly);

/* Asks for `factor` times the last group's lift, modulo a prime that is not among its own. */
void lift_add_target(Lift *lift, const Prime *prime, uint64_t factor);

void lift_run(Lift *lift);

/* Writes a row of the target's NTT. */
void lift_finish_row(const Lift *lift, const LiftTarget *target, uint32_t row, uint64_t *dst,
                     Lookahead *ahead);

/* List the work words that lift_finish_row reads, and the factors. */
void lift_expect_row(const Lift *lift, const LiftTarget *target, uint32_t row, Lookahead *ahead);
void lift_expect_factors(const Lift *lift, const LiftTarget *target, uint32_t row,
                         Lookahead *ahead);

#endif

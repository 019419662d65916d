/* Output-aggregation key switching, for a plan split by limb. Each device's limbs are digits of
 * their own, so it switches them to every limb without a gather. It adds up its part of several
 * rotations, and one ReduceScatter ends them all. Each rotation needs its own key. */
#ifndef AEGIS_COMPILER_POLY_AGGREGATION_H
#define AEGIS_COMPILER_POLY_AGGREGATION_H

#include "compiler/poly/cipher.h"

/* The sum of rot(item i, (first + i) * step), over `count` extended ciphertexts from `items` on. */
typedef struct {
    Cipher items;
    uint32_t count;
    int32_t first; /* 0 is among the multiples */
    int64_t step;
} RotationSum;

/* Whether the strategy allows it, and it sends less than a gather for each rotation. */
bool aggregation_pays(Emitter *emitter, const RotationSum *rotations);

/* The result is extended. */
Cipher emit_aggregated(Emitter *emitter, const RotationSum *rotations);

#endif

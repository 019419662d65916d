/* The tables of a DeviceRing: which ones a ring needs, their values, and finding them again. */
#ifndef AEGIS_RUNTIME_CUDA_OPS_CONSTANTS_H
#define AEGIS_RUNTIME_CUDA_OPS_CONSTANTS_H

#include "base/arena.h"
#include "kernels/cuda/jobs.h"
#include "plans/ring.h"

typedef struct {
    uint64_t bits[RING_MAX_PRIMES / 64];
} PrimeSet;

/* Primes that an operation may lift from, to primes below target_end. */
typedef struct {
    PrimeSet primes;
    uint32_t count, target_end;
    uint32_t scales, conversions; /* where its entries start in the DeviceRing's tables */
    uint64_t weights;
} LiftSource;

typedef struct {
    const Ring *ring;
    LiftSource *sources; /* sorted by their primes */
    uint32_t source_count;
    uint64_t scale_count, conversion_count, weight_count;
} Constants;

/* Of limbs [first, first + count). */
PrimeSet prime_set(const Basis *basis, uint32_t first, uint32_t count);

/* Covers every digit of every basis, whole and dealt, each gadget's special primes, and both parts
 * of every basis that another is a prefix of. */
MUST_USE Status constants_list(Arena *arena, const Ring *ring, Constants *out);

/* Those limbs must be one of the above. */
const LiftSource *constants_find(const Constants *constants, const Basis *basis, uint32_t first,
                                 uint32_t count);

/* The tables lie in one block of memory, aligned to 16 bytes, on the host or the device. */
uint64_t constants_bytes(const Constants *constants);
void constants_fill(const Constants *constants, void *block);
DeviceRing constants_locate(const Constants *constants, const void *block);

#endif

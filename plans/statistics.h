/* What a plan will do, counted through its calls without unrolling them. */
#ifndef AEGIS_PLANS_STATISTICS_H
#define AEGIS_PLANS_STATISTICS_H

#include "base/arena.h"
#include "plans/plan.h"

/* Counts saturate at UINT64_MAX. */
typedef struct {
    uint64_t key_switches;
    uint64_t bootstraps; /* modulus raises */
    uint64_t sent_bytes;
} PlanCounts;

/* Work belongs to the layer of the next OP_LAYER on its device, or after the last one to that.
 * A send belongs to the latest layer whose event the communication stream has waited for. The key
 * switches and bootstraps of a split plan count for its first device. */
typedef struct {
    PlanCounts total;
    PlanCounts *layers; /* [layer_count] */
    uint64_t arena_bytes;
    uint64_t key_bytes, resident_bytes; /* of the keys and resident plaintexts that it uses */
    bool *uses_key, *uses_encoding;     /* [key_count], [encoding_count] */
} DeviceStatistics;

static inline uint64_t device_peak_bytes(const DeviceStatistics *device) {
    return device->arena_bytes + device->key_bytes + device->resident_bytes;
}

typedef struct {
    PlanCounts total;
    PlanCounts *layers;                              /* [layer_count], summed over devices */
    DeviceStatistics *devices;                       /* [device_count] */
    uint64_t arena_bytes;                            /* summed over devices */
    uint64_t key_bytes, resident_bytes, table_bytes; /* one copy of each */
    uint64_t instructions;                           /* as stored */
} PlanStatistics;

/* The plan must have passed plan_verify. */
MUST_USE Status plan_statistics(Arena *arena, const Plan *plan, PlanStatistics *out);

#endif

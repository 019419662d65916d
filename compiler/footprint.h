/* The memory that each layer of a plan uses. */
#ifndef AEGIS_COMPILER_FOOTPRINT_H
#define AEGIS_COMPILER_FOOTPRINT_H

#include "base/arena.h"
#include "plans/plan.h"

typedef struct {
    uint64_t key_bytes, table_bytes;        /* of those that some device uses, once each */
    uint64_t arena_bytes[PLAN_MAX_DEVICES]; /* up to the last word that the device touches */
} Footprint;

/* `*layers` gets one for each layer. Each device must finish the layers in order. */
MUST_USE Status layer_footprints(Arena *arena, const Plan *plan, Footprint **layers);

#endif

/* The words of an arena that the rest of a run reads before it writes them. */
#ifndef AEGIS_RUNTIME_CHECKPOINT_LIVE_H
#define AEGIS_RUNTIME_CHECKPOINT_LIVE_H

#include "runtime/cuts.h"

typedef struct {
    uint64_t offset, words;
} Extent;

typedef struct {
    Extent *items; /* ascending, and apart */
    uint32_t count;
} Extents;

/* Of device `rank` of a verified plan, at `cut`. It looks inside routines, and where that would
 * take long it errs towards more. */
MUST_USE Status live_extents(Arena *arena, const Plan *plan, const Cut *cut, uint32_t rank,
                             Extents *out);

#endif

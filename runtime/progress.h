/* A line for each layer that all devices have finished, with the time left. */
#ifndef AEGIS_RUNTIME_PROGRESS_H
#define AEGIS_RUNTIME_PROGRESS_H

#include <stdatomic.h>
#include <stdio.h>

#include "base/arena.h"
#include "plans/plan.h"

typedef struct {
    const Plan *plan;
    FILE *out; /* NULL for silence */
    uint64_t batch, batch_count;
    double earlier_seconds; /* in the batches before this one */
    double started;         /* this batch */
    atomic_uint *pending;   /* [layer_count]: the devices that have yet to finish each */
} Progress;

MUST_USE Status progress_create(Arena *arena, const Plan *plan, FILE *out, uint64_t batch_count,
                                Progress *progress);

void progress_start_batch(Progress *progress, uint64_t batch, double earlier_seconds);

/* Called by each device's compute stream. */
void progress_finish_layer(Progress *progress, uint32_t layer);

#endif

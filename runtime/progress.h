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
    double skipped;         /* the share of all batches' work that an earlier process did */
    double started;         /* this batch */
    atomic_uint *pending;   /* [layer_count]: the devices that have yet to finish each */
} Progress;

MUST_USE Status progress_create(Arena *arena, const Plan *plan, FILE *out, uint64_t batch_count,
                                Progress *progress);

void progress_start_batch(Progress *progress, uint64_t batch, double earlier_seconds);

/* This batch's layers up to `layer` were done by an earlier process. */
void progress_skip(Progress *progress, uint32_t layer);

/* The layer's line waits for one more progress_finish_layer. */
void progress_hold_layer(Progress *progress, uint32_t layer);

/* Called by each device's compute stream. */
void progress_finish_layer(Progress *progress, uint32_t layer);

#endif

#include "runtime/progress.h"

#include <inttypes.h>

#include "base/units.h"

Status progress_create(Arena *arena, const Plan *plan, FILE *out, uint64_t batch_count,
                       Progress *progress) {
    *progress = (Progress){.plan = plan, .out = out, .batch_count = batch_count};
    ARENA_NEW(arena, progress->pending, plan->layer_count);
    return STATUS_OK;
}

void progress_start_batch(Progress *progress, uint64_t batch, double earlier_seconds) {
    const Plan *plan = progress->plan;
    progress->batch = batch;
    progress->earlier_seconds = earlier_seconds;
    progress->started = clock_seconds();
    /* A rank of a job may not have heard of the other ranks' layers. */
    for (uint32_t layer = 0; layer < plan->layer_count; layer++)
        progress->pending[layer] = 0;
    for (uint32_t device = 0; device < plan->device_count; device++) {
        const Code *code = &plan->devices[device].compute;
        for (uint32_t i = 0; i < code->count; i++)
            if (code->instructions[i].opcode == OP_LAYER)
                progress->pending[code->instructions[i].index]++;
    }
}

/* The share of all batches' work that ends with `layer`. */
static double share_done(const Progress *progress, uint32_t layer) {
    double done = 0;
    double total = 0;
    for (uint32_t i = 0; i < progress->plan->layer_count; i++) {
        total += progress->plan->layers[i].work;
        if (i == layer)
            done = total;
    }
    return ((double)progress->batch + (total > 0 ? done / total : 0)) /
           (double)progress->batch_count;
}

void progress_skip(Progress *progress, uint32_t layer) {
    progress->skipped +=
        share_done(progress, layer) - (double)progress->batch / (double)progress->batch_count;
}

void progress_hold_layer(Progress *progress, uint32_t layer) {
    progress->pending[layer]++;
}

void progress_finish_layer(Progress *progress, uint32_t layer) {
    FILE *out = progress->out;
    if (--progress->pending[layer] != 0 || !out)
        return;
    double elapsed = progress->earlier_seconds + clock_seconds() - progress->started;
    double share = share_done(progress, layer), timed = share - progress->skipped;
    flockfile(out);
    if (progress->batch_count > 1)
        fprintf(out, "batch %" PRIu64 "/%" PRIu64 ", ", progress->batch + 1, progress->batch_count);
    fprintf(out, "layer %u/%u (%s) done after %s", layer + 1, progress->plan->layer_count,
            progress->plan->layers[layer].name, human_seconds(elapsed).text);
    /* A smaller sample of the work predicts nothing. */
    if (timed > 0.005 && share < 1)
        fprintf(out, ", about %s left", human_seconds(elapsed / timed * (1 - share)).text);
    fputc('\n', out);
    funlockfile(out);
}

/* Places where all of a plan's streams can stand still together. */
#ifndef AEGIS_RUNTIME_CUTS_H
#define AEGIS_RUNTIME_CUTS_H

#include "base/arena.h"
#include "plans/stream_trace.h"

/* Nothing before a cut waits for, or matches, anything after it: so no transfer is under way, and
 * the arenas are all the state that there is. {0} is the plan's start. */
typedef struct {
    uint32_t layer;                                     /* the last that is finished */
    uint32_t positions[PLAN_MAX_DEVICES][STREAM_COUNT]; /* of each stream's next instruction */
} Cut;

/* The part of a plan that is run in one go. */
typedef struct {
    Cut from, until;
} Span;

Cut cut_at_end(const Plan *plan);

/* The cuts that end the layers of a verified plan, in order. Each compute stream has just passed
 * its OP_LAYER, and only the transfers that this needs have run. A layer has no cut if those wait
 * for later computation, or if part of the response has been stored. */
MUST_USE Status cuts_after_layers(Arena *arena, const Plan *plan, Cut **cuts, uint32_t *count);

static inline const Code *stream_code(const DeviceProgram *program, StreamKind kind) {
    return kind == STREAM_COMPUTE ? &program->compute : &program->communication;
}

#endif

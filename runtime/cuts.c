#include "runtime/cuts.h"

#include "plans/opcodes.h"

typedef struct {
    bool recorded, awaited[STREAM_COUNT];
} Event;

typedef struct {
    Event *events;
    uint32_t unmet[STREAM_COUNT];      /* events awaited before the cut and recorded after it */
    int64_t surplus[PLAN_MAX_DEVICES]; /* by peer: its own sends less the peer's receives */
} Device;

/* A cut that only moves forward. */
typedef struct {
    const Plan *plan;
    Cut cut;
    Device *devices;
    bool stored;
} Sweep;

Cut cut_at_end(const Plan *plan) {
    Cut end = {.layer = plan->layer_count - 1};
    for (uint32_t rank = 0; rank < plan->device_count; rank++)
        for (StreamKind kind = 0; kind < STREAM_COUNT; kind++)
            end.positions[rank][kind] = stream_code(&plan->devices[rank], kind)->count;
    return end;
}

static void pass_event(Device *device, StreamKind kind, const Instruction *op) {
    Event *event = &device->events[op->index];
    if (op->opcode == OP_RECORD) {
        event->recorded = true;
        for (StreamKind waiter = 0; waiter < STREAM_COUNT; waiter++)
            device->unmet[waiter] -= event->awaited[waiter];
    } else if (!event->recorded && !event->awaited[kind]) {
        event->awaited[kind] = true;
        device->unmet[kind]++;
    }
}

/* Moves the cut over a stream's next instruction or group, and returns it; NULL at the end. */
static const Instruction *pass(Sweep *sweep, uint32_t rank, StreamKind kind) {
    const Code *code = stream_code(&sweep->plan->devices[rank], kind);
    uint32_t *position = &sweep->cut.positions[rank][kind];
    if (*position == code->count)
        return NULL;
    const Instruction *first = &code->instructions[*position];
    *position += instruction_span(first);
    for (const Instruction *op = first; op < code->instructions + *position; op++) {
        if (op->opcode == OP_RECORD || op->opcode == OP_WAIT)
            pass_event(&sweep->devices[rank], kind, op);
        if (op->opcode == OP_SEND)
            sweep->devices[rank].surplus[op->index]++;
        if (op->opcode == OP_RECEIVE)
            sweep->devices[op->index].surplus[rank]--;
        sweep->stored |= op->opcode == OP_STORE;
    }
    return first;
}

static bool pass_layer(Sweep *sweep, uint32_t rank, uint32_t layer) {
    for (const Instruction *op; (op = pass(sweep, rank, STREAM_COMPUTE));)
        if (op->opcode == OP_LAYER && op->index == layer)
            return true;
    return false;
}

/* Whether something before the cut needs more of this device's communication stream. */
static bool owes(const Sweep *sweep, uint32_t rank) {
    const Device *device = &sweep->devices[rank];
    for (uint32_t peer = 0; peer < sweep->plan->device_count; peer++)
        if (device->surplus[peer] < 0 || sweep->devices[peer].surplus[rank] > 0)
            return true;
    return device->unmet[STREAM_COMPUTE] > 0;
}

static void settle_transfers(Sweep *sweep) {
    for (bool moved = true; moved;) {
        moved = false;
        for (uint32_t rank = 0; rank < sweep->plan->device_count; rank++)
            while (owes(sweep, rank) && pass(sweep, rank, STREAM_COMMUNICATION))
                moved = true;
    }
}

static bool is_closed(const Sweep *sweep) {
    for (uint32_t rank = 0; rank < sweep->plan->device_count; rank++)
        if (sweep->devices[rank].unmet[STREAM_COMMUNICATION])
            return false;
    return true;
}

Status cuts_after_layers(Arena *arena, const Plan *plan, Cut **cuts, uint32_t *count) {
    *cuts = NULL;
    *count = 0;
    Sweep sweep = {.plan = plan};
    ARENA_NEW(arena, sweep.devices, plan->device_count);
    for (uint32_t rank = 0; rank < plan->device_count; rank++)
        ARENA_NEW(arena, sweep.devices[rank].events, plan->devices[rank].event_count);
    for (; sweep.cut.layer < plan->layer_count; sweep.cut.layer++) {
        for (uint32_t rank = 0; rank < plan->device_count; rank++)
            if (!pass_layer(&sweep, rank, sweep.cut.layer) || sweep.stored)
                return STATUS_OK;
        settle_transfers(&sweep);
        if (is_closed(&sweep))
            ARENA_PUSH(arena, *cuts, *count, sweep.cut);
    }
    return STATUS_OK;
}

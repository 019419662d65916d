/* Runs every stream with no data and unbuffered sends. No step ever disables another, so if this
 * order of steps reaches the end, every order does. */
#include <inttypes.h>

#include "plans/verify_parts.h"

typedef struct {
    const Code *code;
    Place place;
    uint32_t device, position;
    bool *recorded; /* its device's events */
} Stream;

typedef struct {
    const Plan *plan;
    Stream streams[2 * PLAN_MAX_DEVICES]; /* for each device, communication and then compute */
    bool *stored;
    uint64_t steps;
} Simulation;

static const Instruction *next_instruction(const Stream *stream) {
    return stream->position < stream->code->count ? &stream->code->instructions[stream->position]
                                                  : NULL;
}

static void advance(Simulation *simulation, Stream *stream) {
    stream->position++;
    simulation->steps++;
}

static Status locate(const Simulation *simulation, const Stream *stream, Status status) {
    return verify_locate(status, simulation->plan, stream->place, stream->device, stream->position);
}

static Status try_send(Simulation *simulation, Stream *stream, const Instruction *send) {
    Stream *peer = &simulation->streams[2 * (size_t)send->index];
    const Instruction *receive = next_instruction(peer);
    if (!receive || receive->opcode != OP_RECEIVE || receive->index != stream->device)
        return STATUS_OK;
    if (receive->words != send->words)
        return status_error("sends %" PRIu64 " words, but instruction %u of device %u receives "
                            "%" PRIu64,
                            send->words, peer->position, peer->device, receive->words);
    advance(simulation, peer);
    advance(simulation, stream);
    return STATUS_OK;
}

/* Advances the stream unless it is blocked. A receive is advanced by its sender. */
static Status try_step(Simulation *simulation, Stream *stream, const Instruction *op) {
    if (op->opcode == OP_SEND)
        return try_send(simulation, stream, op);
    if (op->opcode == OP_RECEIVE || (op->opcode == OP_WAIT && !stream->recorded[op->index]))
        return STATUS_OK;
    if (op->opcode == OP_RECORD) {
        if (stream->recorded[op->index])
            return status_error("event %u is recorded twice", op->index);
        stream->recorded[op->index] = true;
    }
    if (op->opcode == OP_STORE) {
        if (simulation->stored[op->index])
            return status_error("response ciphertext %u is stored twice", op->index);
        simulation->stored[op->index] = true;
    }
    advance(simulation, stream);
    return STATUS_OK;
}

static Status run_until_blocked(Simulation *simulation, Stream *stream) {
    for (const Instruction *op = next_instruction(stream); op; op = next_instruction(stream)) {
        uint32_t before = stream->position;
        TRY(locate(simulation, stream, try_step(simulation, stream, op)));
        if (stream->position == before)
            break;
    }
    return STATUS_OK;
}

/* A stuck transfer is likelier to be the cause than a stuck wait, so it is named first. */
static Status report_deadlock(const Simulation *simulation) {
    const Stream *waiting = NULL;
    for (uint32_t i = 0; i < 2 * simulation->plan->device_count; i++) {
        const Stream *stream = &simulation->streams[i];
        const Instruction *op = next_instruction(stream);
        if (op && op->opcode != OP_WAIT)
            return locate(simulation, stream,
                          status_error("deadlock: device %u never reaches the matching %s",
                                       op->index, op->opcode == OP_SEND ? "receive" : "send"));
        if (op && !waiting)
            waiting = stream;
    }
    if (!waiting)
        return STATUS_OK;
    return locate(simulation, waiting,
                  status_error("deadlock: the record of event %u is never reached",
                               next_instruction(waiting)->index));
}

static uint64_t count_records(const Code *code) {
    uint64_t records = 0;
    for (uint32_t i = 0; i < code->count; i++)
        records += code->instructions[i].opcode == OP_RECORD;
    return records;
}

static Status add_device(Arena *scratch, Simulation *simulation, uint32_t index) {
    const DeviceProgram *device = &simulation->plan->devices[index];
    if (count_records(&device->compute) + count_records(&device->communication) <
        device->event_count)
        return status_error("device %u: one of its %u events is never recorded", index,
                            device->event_count);
    bool *recorded;
    ARENA_NEW(scratch, recorded, device->event_count);
    Stream *streams = &simulation->streams[2 * (size_t)index];
    streams[0] = (Stream){&device->communication, PLACE_COMMUNICATION, index, 0, recorded};
    streams[1] = (Stream){&device->compute, PLACE_COMPUTE, index, 0, recorded};
    return STATUS_OK;
}

Status verify_streams(Arena *scratch, const Plan *plan) {
    Simulation simulation = {.plan = plan};
    uint32_t responses = packing_output_count(&plan->packing);
    ARENA_NEW(scratch, simulation.stored, responses);
    for (uint32_t i = 0; i < plan->device_count; i++)
        TRY(add_device(scratch, &simulation, i));
    uint64_t before;
    do {
        before = simulation.steps;
        for (uint32_t i = 0; i < 2 * plan->device_count; i++)
            TRY(run_until_blocked(&simulation, &simulation.streams[i]));
    } while (simulation.steps != before);
    TRY(report_deadlock(&simulation));
    for (uint32_t i = 0; i < responses; i++)
        if (!simulation.stored[i])
            return status_error("response ciphertext %u is never stored", i);
    return STATUS_OK;
}

/* Runs every stream with no data and unbuffered sends. No step ever disables another, so if this
 * order of steps reaches the end, every order does. */
#include <inttypes.h>

#include "plans/verify_parts.h"

enum {
    NO_TRANSFER = INT32_MAX
};

typedef struct {
    const Code *code;
    Place place;
    uint32_t device, position;
    bool *recorded; /* its device's events */
} Stream;

/* The transfers of one direction and one peer are chained in the order in which they match. */
typedef struct {
    Stream compute, communication;
    uint32_t sends[PLAN_MAX_DEVICES], receives[PLAN_MAX_DEVICES]; /* the first unmatched */
    uint32_t *next;                                               /* by position */
    uint32_t started;   /* transfers before this position have begun */
    uint32_t under_way; /* those of them that have not matched */
} Device;

typedef struct {
    const Plan *plan;
    Device *devices;
    uint64_t awake; /* a bit for each device that may be able to step */
    bool *stored;
} Simulation;

_Static_assert(PLAN_MAX_DEVICES <= 64, "a device has a bit of `awake`");

static const Instruction *next_instruction(const Stream *stream) {
    return stream->position < stream->code->count ? &stream->code->instructions[stream->position]
                                                  : NULL;
}

static Status locate(const Simulation *simulation, const Stream *stream, uint32_t position,
                     Status status) {
    return verify_locate(status, simulation->plan, stream->place, stream->device, position);
}

static void end_transfer(Simulation *simulation, Device *device, uint32_t *first) {
    *first = device->next[*first];
    if (--device->under_way)
        return;
    device->communication.position = device->started;
    simulation->awake |= UINT64_C(1) << device->communication.device;
}

static Status match_link(Simulation *simulation, uint32_t from, uint32_t to) {
    Device *sender = &simulation->devices[from], *receiver = &simulation->devices[to];
    uint32_t *send = &sender->sends[to], *receive = &receiver->receives[from];
    while (*send < sender->started && *receive < receiver->started) {
        uint64_t sent = sender->communication.code->instructions[*send].words;
        uint64_t received = receiver->communication.code->instructions[*receive].words;
        if (sent != received)
            return locate(simulation, &sender->communication, *send,
                          status_error("sends %" PRIu64 " words, but instruction %u of device %u "
                                       "receives %" PRIu64,
                                       sent, *receive, to, received));
        end_transfer(simulation, sender, send);
        end_transfer(simulation, receiver, receive);
    }
    return STATUS_OK;
}

/* Begins a group or a lone transfer. The last of them to match advances the stream. */
static Status start_transfers(Simulation *simulation, const Stream *stream, const Instruction *op) {
    Device *device = &simulation->devices[stream->device];
    if (device->under_way)
        return STATUS_OK;
    const Instruction *end = op + instruction_span(op), *first = op + (op->opcode == OP_GROUP);
    device->started = stream->position + instruction_span(op);
    device->under_way = (uint32_t)(end - first);
    for (op = first; op < end; op++)
        TRY(op->opcode == OP_SEND ? match_link(simulation, stream->device, op->index)
                                  : match_link(simulation, op->index, stream->device));
    return STATUS_OK;
}

static Status take_local_step(Simulation *simulation, Stream *stream, const Instruction *op) {
    if (op->opcode == OP_RECORD) {
        if (stream->recorded[op->index])
            return status_error("event %u is recorded twice", op->index);
        stream->recorded[op->index] = true;
        simulation->awake |= UINT64_C(1) << stream->device;
    }
    if (op->opcode == OP_STORE) {
        if (simulation->stored[op->index])
            return status_error("response ciphertext %u is stored twice", op->index);
        simulation->stored[op->index] = true;
    }
    if (op->opcode != OP_WAIT || stream->recorded[op->index])
        stream->position++;
    return STATUS_OK;
}

static Status run_until_blocked(Simulation *simulation, Stream *stream) {
    for (const Instruction *op = next_instruction(stream); op; op = next_instruction(stream)) {
        uint32_t before = stream->position;
        if (op->opcode == OP_GROUP || instruction_is_transfer(op))
            TRY(start_transfers(simulation, stream, op));
        else
            TRY(locate(simulation, stream, before, take_local_step(simulation, stream, op)));
        if (stream->position == before)
            break;
    }
    return STATUS_OK;
}

static Status report_stuck_transfer(const Simulation *simulation, const Device *device) {
    const Stream *stream = &device->communication;
    for (uint32_t at = stream->position; at < device->started; at++) {
        const Instruction *op = &stream->code->instructions[at];
        bool sends = op->opcode == OP_SEND;
        if (instruction_is_transfer(op) &&
            at == (sends ? device->sends : device->receives)[op->index])
            return locate(simulation, stream, at,
                          status_error("deadlock: device %u never reaches the matching %s",
                                       op->index, sends ? "receive" : "send"));
    }
    return STATUS_OK;
}

static Status report_stuck_wait(const Simulation *simulation, const Stream *stream) {
    const Instruction *op = next_instruction(stream);
    if (!op)
        return STATUS_OK;
    return locate(simulation, stream, stream->position,
                  status_error("deadlock: the record of event %u is never reached", op->index));
}

/* A stuck transfer is likelier to be the cause than a stuck wait, so it is named first. */
static Status report_deadlock(const Simulation *simulation) {
    for (uint32_t i = 0; i < plan_program_count(simulation->plan); i++)
        TRY(report_stuck_transfer(simulation, &simulation->devices[i]));
    for (uint32_t i = 0; i < plan_program_count(simulation->plan); i++) {
        TRY(report_stuck_wait(simulation, &simulation->devices[i].communication));
        TRY(report_stuck_wait(simulation, &simulation->devices[i].compute));
    }
    return STATUS_OK;
}

static uint64_t count_records(const Code *code) {
    uint64_t records = 0;
    for (uint32_t i = 0; i < code->count; i++)
        records += code->instructions[i].opcode == OP_RECORD;
    return records;
}

static Status chain_transfers(Arena *scratch, Device *device) {
    const Code *code = device->communication.code;
    if (code->count >= NO_TRANSFER)
        return status_error("a communication stream has 2^31 instructions or more");
    ARENA_NEW(scratch, device->next, code->count);
    for (uint32_t peer = 0; peer < PLAN_MAX_DEVICES; peer++)
        device->sends[peer] = device->receives[peer] = NO_TRANSFER;
    for (uint32_t at = code->count; at-- > 0;) {
        const Instruction *op = &code->instructions[at];
        if (!instruction_is_transfer(op))
            continue;
        uint32_t *first = &(op->opcode == OP_SEND ? device->sends : device->receives)[op->index];
        device->next[at] = *first;
        *first = at;
    }
    return STATUS_OK;
}

static Status add_device(Arena *scratch, Simulation *simulation, uint32_t index) {
    const DeviceProgram *program = &simulation->plan->devices[index];
    if (count_records(&program->compute) + count_records(&program->communication) <
        program->event_count)
        return status_error("device %u: one of its %u events is never recorded", index,
                            program->event_count);
    bool *recorded;
    ARENA_NEW(scratch, recorded, program->event_count);
    Device *device = &simulation->devices[index];
    device->compute = (Stream){&program->compute, PLACE_COMPUTE, index, 0, recorded};
    device->communication =
        (Stream){&program->communication, PLACE_COMMUNICATION, index, 0, recorded};
    simulation->awake |= UINT64_C(1) << index;
    return chain_transfers(scratch, device);
}

Status verify_streams(Arena *scratch, const Plan *plan) {
    Simulation simulation = {.plan = plan};
    uint32_t responses = packing_output_count(&plan->packing);
    ARENA_NEW(scratch, simulation.stored, responses);
    ARENA_NEW(scratch, simulation.devices, plan->device_count);
    for (uint32_t i = 0; i < plan_program_count(plan); i++)
        TRY(add_device(scratch, &simulation, i));
    while (simulation.awake) {
        Device *device = &simulation.devices[__builtin_ctzll(simulation.awake)];
        simulation.awake &= simulation.awake - 1;
        TRY(run_until_blocked(&simulation, &device->communication));
        TRY(run_until_blocked(&simulation, &device->compute));
    }
    TRY(report_deadlock(&simulation));
    for (uint32_t i = 0; i < responses; i++)
        if (!simulation.stored[i])
            return status_error("response ciphertext %u is never stored", i);
    return STATUS_OK;
}

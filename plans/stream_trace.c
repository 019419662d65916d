#include "plans/stream_trace.h"

#include <stdio.h>

#include "plans/opcodes.h"

enum {
    TRACK_COUNT = STREAM_COUNT + 2 * PLAN_MAX_DEVICES
};

static uint32_t link_track(const Instruction *op) {
    return STREAM_COUNT + 2 * op->index + (op->opcode == OP_RECEIVE);
}

void instruction_name(const Plan *plan, const Instruction *op, char name[INSTRUCTION_NAME_BYTES]) {
    const char *opcode = opcode_info(op->opcode)->name;
    if (instruction_is_transfer(op))
        snprintf(name, INSTRUCTION_NAME_BYTES, "%s %s %u", opcode,
                 op->opcode == OP_SEND ? "to" : "from", op->index);
    else if (op->opcode == OP_LAYER)
        snprintf(name, INSTRUCTION_NAME_BYTES, "%s done", plan->layers[op->index].name);
    else
        snprintf(name, INSTRUCTION_NAME_BYTES, "%s",
                 op->opcode == OP_CALL ? plan->routines[op->index].name : opcode);
}

static void name_links(Trace *trace, const Plan *plan, uint32_t device) {
    const Code *code = &plan->devices[device].communication;
    bool named[TRACK_COUNT] = {false};
    for (uint32_t i = 0; i < code->count; i++)
        for (uint32_t j = 1; j < instruction_span(&code->instructions[i]); j++) {
            const Instruction *op = &code->instructions[i + j];
            if (named[link_track(op)])
                continue;
            named[link_track(op)] = true;
            char name[INSTRUCTION_NAME_BYTES];
            instruction_name(plan, op, name);
            trace_name_track(trace, device, link_track(op), name);
        }
}

void stream_trace_name_tracks(Trace *trace, const Plan *plan) {
    for (uint32_t device = 0; device < plan->device_count; device++) {
        char name[INSTRUCTION_NAME_BYTES];
        snprintf(name, sizeof name, "device %u", device);
        trace_name_process(trace, device, name);
        trace_name_track(trace, device, STREAM_COMPUTE, "compute");
        trace_name_track(trace, device, STREAM_COMMUNICATION, "communication");
        name_links(trace, plan, device);
    }
}

static void write_slice(Trace *trace, const Plan *plan, uint32_t device, uint32_t track,
                        const Instruction *op, double start, double end) {
    char name[INSTRUCTION_NAME_BYTES];
    instruction_name(plan, op, name);
    TraceSlice slice = {device, track, name, opcode_info(op->opcode)->name, start, end, {{0}}};
    TraceArgument *next = slice.arguments;
    if (op->line)
        *next++ = (TraceArgument){"line", op->line};
    if (instruction_is_transfer(op)) {
        next[0] = (TraceArgument){"peer", op->index};
        next[1] = (TraceArgument){"bytes", op->words * sizeof(uint64_t)};
    } else if (op->opcode == OP_RECORD || op->opcode == OP_WAIT) {
        *next = (TraceArgument){"event", op->index};
    } else if (op->opcode == OP_GROUP) {
        *next = (TraceArgument){"transfers", op->index};
    } else if (op->opcode == OP_CALL) {
        *next = (TraceArgument){"repeat", op->repeat};
    }
    trace_slice(trace, &slice);
}

void stream_trace_instruction(Trace *trace, const Plan *plan, uint32_t device, StreamKind stream,
                              const Instruction *op, double start, double end) {
    write_slice(trace, plan, device, stream, op, start, end);
}

void stream_trace_member(Trace *trace, const Plan *plan, uint32_t device, const Instruction *op,
                         double start, double end) {
    write_slice(trace, plan, device, link_track(op), op, start, end);
}

void stream_trace_exchanges(Trace *trace, uint32_t device, double start, double seconds) {
    if (seconds > 0)
        trace_slice(trace, &(TraceSlice){device,
                                         STREAM_COMMUNICATION,
                                         "exchanges, summed",
                                         "exchange",
                                         start,
                                         start + seconds,
                                         {{0}}});
}

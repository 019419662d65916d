#include "runtime/timeline.h"

#include "plans/opcodes.h"

Status timeline_create(Arena *arena, const DeviceProgram *program, Timeline *out) {
    out->count = (size_t)program->compute.count + program->communication.count;
    ARENA_NEW(arena, out->streams[STREAM_COMPUTE], out->count);
    out->streams[STREAM_COMMUNICATION] = out->streams[STREAM_COMPUTE] + program->compute.count;
    return STATUS_OK;
}

void timeline_shift(Timeline *timeline, double seconds) {
    for (size_t i = 0; i < timeline->count; i++) {
        timeline->streams[STREAM_COMPUTE][i].start += seconds;
        timeline->streams[STREAM_COMPUTE][i].end += seconds;
    }
}

void timeline_write(const Timeline *timeline, Trace *trace, const Plan *plan, uint32_t device,
                    const Span *span) {
    const DeviceProgram *program = &plan->devices[device];
    for (StreamKind kind = 0; kind < STREAM_COUNT; kind++) {
        const Code *code = stream_code(program, kind);
        const Interval *times = timeline->streams[kind];
        for (uint32_t i = span->from.positions[device][kind];
             i < span->until.positions[device][kind];
             i += instruction_span(&code->instructions[i])) {
            const Instruction *op = &code->instructions[i];
            stream_trace_instruction(trace, plan, device, kind, op, times[i].start, times[i].end);
            stream_trace_exchanges(trace, device, times[i].start, times[i].waited);
            for (uint32_t j = 1; j < instruction_span(op); j++)
                stream_trace_member(trace, plan, device, op + j, times[i + j].start,
                                    times[i + j].end);
        }
    }
}

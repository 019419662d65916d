#include "runtime/cuda/monitor.h"

#include <math.h>
#include <stdlib.h>

#include "base/units.h"
#include "plans/opcodes.h"
#include "runtime/cuda/errors.h"
#include "runtime/cuda/gpu.h"
#include "runtime/cuda/links.h"
#include "runtime/cuda/pause.h"

enum {
    MEMBERS_NAMED = 4 /* of a group, in a message */
};

static const double LONGEST_TICK = 0.25; /* more means that this process was suspended itself */

/* Where a GPU is in one stream. */
typedef struct {
    const Code *code;
    uint32_t end; /* of the span */
    bool begun;
    uint32_t position; /* of the first instruction that is not known to have ended */
    double reached;    /* when it got there */
    double waited;     /* for exchanges since */
} Cursor;

typedef struct {
    Device *devices;
    uint32_t device_count;
    const Machine *machine;
    Cursor cursors[PLAN_MAX_DEVICES][STREAM_COUNT];
    uint64_t retired;
} Monitor;

static bool has_ended(const Cursor *cursor) {
    return cursor->begun && cursor->position == cursor->end;
}

/* A group's transfers cannot be timed apart, so each gets the group's time. */
static void pass_instruction(Device *device, StreamKind kind, Cursor *cursor, const Mark *mark) {
    Interval *times = device->timeline.streams[kind];
    for (uint32_t i = 0; i < instruction_span(mark->op); i++, cursor->position++)
        if (times)
            times[cursor->position] = (Interval){cursor->reached, mark->end, cursor->waited};
    cursor->waited = 0;
    if (mark->op->opcode == OP_LAYER)
        progress_finish_layer(device->machine->progress, mark->op->index);
}

static Opcode charged_opcode(const Mark *mark) {
    if (mark->kind == MARK_EXCHANGED)
        return OP_WAIT;
    return mark->kind == MARK_IN_CALL ? OP_CALL : mark->op->opcode;
}

static void account(Device *device, StreamKind kind, Cursor *cursor, const Mark *mark) {
    const Machine *machine = device->machine;
    if (mark->profile) {
        Opcode opcode = charged_opcode(mark);
        mark->profile->seconds[opcode] += mark->end - mark->start;
        mark->profile->counts[opcode] += opcode != OP_CALL;
    }
    if (mark->kind == MARK_EXCHANGED)
        cursor->waited += mark->end - mark->start;
    if (mark->kind == MARK_IN_STREAM)
        pass_instruction(device, kind, cursor, mark);
    if (mark->kind == MARK_IN_STREAM || mark->kind == MARK_ORIGIN)
        cursor->reached = mark->end;
    cursor->begun = true;
    if (!has_ended(cursor))
        job_note_instruction(machine->job, machine->plan, machine->progress->batch, kind,
                             cursor->position);
}

static Status retire_marks(Monitor *monitor, uint32_t member) {
    Device *device = &monitor->devices[member];
    Gpu *gpu = device->queue;
    TRY(CUDA(cudaSetDevice(gpu->ordinal)));
    for (StreamKind kind = 0; kind < STREAM_COUNT; kind++)
        for (bool passed = true; passed; monitor->retired += passed) {
            Mark mark;
            TRY(marks_retire(&gpu->marks[kind], &mark, &passed));
            if (passed)
                account(device, kind, &monitor->cursors[member][kind], &mark);
        }
    return STATUS_OK;
}

/* Failures are noted first, so that the cursors have come as far as their causes. */
static Status follow(Monitor *monitor, uint32_t member) {
    const Device *device = &monitor->devices[member];
    Status failure = atomic_exchange(&device->queue->failure, STATUS_OK);
    if (!failure)
        failure = status_context(links_check(monitor->machine->transport.state, device->rank),
                                 "device %u", device->rank);
    Status status = retire_marks(monitor, member);
    if (!failure)
        return status_context(status, "device %u", device->rank);
    status_free(status);
    return failure;
}

static void print_cursor(const Plan *plan, const Cursor *cursor, FILE *out) {
    if (cursor->position == cursor->end) {
        fputs("ended", out);
        return;
    }
    const Instruction *op = &cursor->code->instructions[cursor->position];
    fprintf(out, "at instruction %u (%s", cursor->position, op->opcode == OP_CALL ? "call " : "");
    for (uint32_t i = 0; i < instruction_span(op) && i <= MEMBERS_NAMED; i++) {
        char name[INSTRUCTION_NAME_BYTES];
        instruction_name(plan, op + i, name);
        fprintf(out, "%s%s", i == 0 ? "" : i == 1 ? ": " : ", ", name);
    }
    if (instruction_span(op) > MEMBERS_NAMED + 1)
        fputs(", ...", out);
    if (op->line)
        fprintf(out, "; %s:%u", plan->source_name, op->line);
    fputc(')', out);
}

/* Appends to `cause` where members [first, end) stand. */
static Status locate(const Monitor *monitor, uint32_t first, uint32_t end, Status cause) {
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    if (!out)
        return cause;
    for (uint32_t member = first; member < end; member++) {
        const Cursor *cursors = monitor->cursors[member];
        fprintf(out, "\n  device %u: communication ", monitor->devices[member].rank);
        print_cursor(monitor->machine->plan, &cursors[STREAM_COMMUNICATION], out);
        fputs(", compute ", out);
        print_cursor(monitor->machine->plan, &cursors[STREAM_COMPUTE], out);
    }
    Status status = fclose(out) == 0 ? status_error("%s%s", status_message(cause), text)
                                     : status_out_of_memory();
    status_free(cause);
    free(text);
    return status;
}

static Status follow_all(Monitor *monitor, bool *ended) {
    *ended = true;
    for (uint32_t member = 0; member < monitor->device_count; member++) {
        Status status = follow(monitor, member);
        if (status)
            return locate(monitor, member, member + 1, status);
        for (StreamKind kind = 0; kind < STREAM_COUNT; kind++)
            *ended &= has_ended(&monitor->cursors[member][kind]);
    }
    return STATUS_OK;
}

/* A lone device waits for nobody, so it has no time-out. */
static Status watch(Monitor *monitor, double timeout) {
    Job *job = monitor->machine->job;
    uint64_t seen = 0;
    double still = 0, last_tick = clock_seconds();
    for (bool ended = false; !events_stopped(monitor->devices->events); pause_for_monitor()) {
        TRY(follow_all(monitor, &ended));
        if (ended)
            break;
        uint64_t advances = monitor->retired + (job ? job_peer_advances(job) : 0);
        double now = clock_seconds();
        still = advances == seen ? still + fmin(now - last_tick, LONGEST_TICK) : 0;
        seen = advances;
        last_tick = now;
        if (still > timeout && monitor->machine->plan->device_count > 1)
            return locate(monitor, 0, monitor->device_count,
                          status_error("no device has advanced for %s (see --timeout)",
                                       human_seconds(timeout).text));
    }
    return STATUS_OK;
}

Status monitor_run(Device *devices, uint32_t device_count) {
    Monitor monitor = {
        .devices = devices, .device_count = device_count, .machine = devices->machine};
    for (uint32_t member = 0; member < device_count; member++) {
        const Machine *machine = monitor.machine;
        uint32_t rank = devices[member].rank;
        for (StreamKind kind = 0; kind < STREAM_COUNT; kind++)
            monitor.cursors[member][kind] =
                (Cursor){.code = stream_code(&machine->plan->devices[rank], kind),
                         .position = machine->span.from.positions[rank][kind],
                         .end = machine->span.until.positions[rank][kind]};
    }
    return watch(&monitor, run_timeout(&devices->queue->site->options));
}

#include "runtime/streams.h"

#include "runtime/crew.h"

typedef struct {
    Device *devices;
    uint32_t device_count;
    Status (*monitor)(Device *devices, uint32_t device_count);
} Run;

static Status work(void *context, uint32_t member) {
    const Run *run = context;
    if (member == run->device_count * STREAM_COUNT)
        return run->monitor(run->devices, run->device_count);
    return interpreter_run(&run->devices[member / STREAM_COUNT],
                           (StreamKind)(member % STREAM_COUNT));
}

static void stop(void *context) {
    const Run *run = context;
    for (uint32_t i = 0; i < run->device_count; i++)
        events_stop(run->devices[i].events);
    const Transport *transport = &run->devices->machine->transport;
    transport->ops->abort(transport->state);
}

/* Those before the span have happened, though perhaps in another process. */
static void reset_events(const Device *device) {
    const Machine *machine = device->machine;
    events_clear(device->events);
    for (StreamKind kind = 0; kind < STREAM_COUNT; kind++) {
        const Code *code = stream_code(&machine->plan->devices[device->rank], kind);
        for (uint32_t i = 0; i < machine->span.from.positions[device->rank][kind]; i++)
            if (code->instructions[i].opcode == OP_RECORD)
                events_record(device->events, code->instructions[i].index);
    }
}

Status streams_run(Device *devices, uint32_t device_count,
                   Status (*monitor)(Device *devices, uint32_t device_count)) {
    for (uint32_t i = 0; i < device_count; i++)
        reset_events(&devices[i]);
    Run run = {devices, device_count, monitor};
    return crew_run(device_count * STREAM_COUNT + (monitor != NULL), work, stop, &run);
}

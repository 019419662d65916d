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

Status streams_run(Device *devices, uint32_t device_count,
                   Status (*monitor)(Device *devices, uint32_t device_count)) {
    for (uint32_t i = 0; i < device_count; i++)
        events_clear(devices[i].events);
    Run run = {devices, device_count, monitor};
    return crew_run(device_count * STREAM_COUNT + (monitor != NULL), work, stop, &run);
}

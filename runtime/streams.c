#include "runtime/streams.h"

#include <pthread.h>
#include <stdatomic.h>
#include <string.h>

typedef struct {
    Device *devices;
    uint32_t device_count;
    _Atomic(Status) first_failure;
} Crew;

typedef struct {
    Crew *crew;
    Device *device;
    StreamKind kind;
    pthread_t thread;
} Worker;

/* Later failures only follow from the stop. */
static void fail(Crew *crew, Status status) {
    Status none = STATUS_OK;
    if (!atomic_compare_exchange_strong(&crew->first_failure, &none, status)) {
        status_free(status);
        return;
    }
    for (uint32_t i = 0; i < crew->device_count; i++)
        events_stop(crew->devices[i].events);
    const Transport *transport = &crew->devices->machine->transport;
    transport->ops->abort(transport->state);
}

static void *work(void *context) {
    const Worker *worker = context;
    Status status = interpreter_run(worker->device, worker->kind);
    if (status)
        fail(worker->crew, status);
    return NULL;
}

Status streams_run(Device *devices, uint32_t device_count) {
    Crew crew = {devices, device_count, STATUS_OK};
    Worker workers[PLAN_MAX_DEVICES * STREAM_COUNT];
    for (uint32_t i = 0; i < device_count; i++)
        events_clear(devices[i].events);

    uint32_t started = 0;
    for (; started < device_count * STREAM_COUNT; started++) {
        Worker *worker = &workers[started];
        *worker = (Worker){.crew = &crew,
                           .device = &devices[started / STREAM_COUNT],
                           .kind = (StreamKind)(started % STREAM_COUNT)};
        int error = pthread_create(&worker->thread, NULL, work, worker);
        if (error) {
            fail(&crew, status_error("cannot start a thread for device %u: %s",
                                     worker->device->rank, strerror(error)));
            break;
        }
    }
    for (uint32_t i = 0; i < started; i++)
        pthread_join(workers[i].thread, NULL);
    return atomic_load(&crew.first_failure);
}

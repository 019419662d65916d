/* Streams and events. Work is only queued; it runs when the host waits, polls or fills a queue.
 * The most urgent stream that can advance does, and urgencies are redrawn at random moments, so one
 * stream often gets as far ahead of another as the events allow. */
#include <stdlib.h>

#include "tests/cuda/double/machine.h"

struct CUstream_st {
    struct CUstream_st *next; /* in order of urgency */
    int device;
    Work *first, *last;
    uint64_t pushed, finished;
    bool destroyed;
};

/* One record of an event. It outlives later records while something waits for it. */
typedef struct {
    uint32_t references;
    bool reached;
    double seconds;
} Moment;

struct CUevent_st {
    int device;
    unsigned flags;
    Moment *latest;
};

typedef struct {
    Work work;
    Moment *moment;
} MomentWork;

static cudaStream_t streams;
static cudaStream_t default_streams[MAX_DEVICES];
static uint64_t steps_taken;

static void insert_at_random(cudaStream_t stream, cudaStream_t *list) {
    uint64_t count = 0;
    for (cudaStream_t each = *list; each; each = each->next)
        count++;
    for (uint64_t place = machine_random(count + 1); place > 0 && *list; place--)
        list = &(*list)->next;
    stream->next = *list;
    *list = stream;
}

static void redraw_urgencies(void) {
    cudaStream_t rest = streams;
    streams = NULL;
    while (rest) {
        cudaStream_t stream = rest;
        rest = rest->next;
        if (stream->destroyed && !stream->first)
            free(stream);
        else
            insert_at_random(stream, &streams);
    }
}

static cudaStream_t new_stream(void) {
    cudaStream_t stream = machine_new(sizeof *stream);
    stream->device = machine_device();
    insert_at_random(stream, &streams);
    return stream;
}

static cudaStream_t or_default(cudaStream_t stream) {
    cudaStream_t *fallback = &default_streams[machine_device()];
    if (!stream && !*fallback)
        *fallback = new_stream();
    return stream ? stream : *fallback;
}

static void pop(cudaStream_t stream) {
    Work *work = stream->first;
    stream->first = work->next;
    stream->finished++;
    free(work);
}

/* False if nothing can advance. */
static bool step(void) {
    if (machine_random(UINT64_C(4) << 3 * (machine_settings.seed % 4)) == 0)
        redraw_urgencies();
    for (cudaStream_t stream = streams; stream && !machine_error(); stream = stream->next) {
        WorkState state = stream->first ? stream->first->advance(stream->first) : WORK_BLOCKED;
        if (state == WORK_DONE)
            pop(stream);
        if (state != WORK_BLOCKED) {
            steps_taken++;
            return true;
        }
    }
    return false;
}

void streams_run_some(void) {
    for (uint64_t left = machine_random(128); left > 0 && step();)
        left--;
}

static cudaError_t run_until(bool (*condition)(void *), void *subject) {
    uint64_t steps_seen = steps_taken;
    double last_advance = machine_seconds();
    while (!machine_error() && !condition(subject)) {
        if (step())
            continue;
        machine_pause();
        if (steps_seen != steps_taken) {
            steps_seen = steps_taken;
            last_advance = machine_seconds();
        } else if (machine_seconds() - last_advance > (double)machine_settings.patience) {
            machine_fault(cudaErrorLaunchFailure, "deadlock: no stream can advance");
        }
    }
    return machine_error();
}

int stream_device(cudaStream_t stream) {
    return or_default(stream)->device;
}

bool stream_is_full(cudaStream_t stream) {
    stream = or_default(stream);
    return stream->pushed - stream->finished >= machine_settings.queue;
}

static bool has_room(void *stream) {
    return !stream_is_full(stream);
}

static bool is_idle(void *stream) {
    return !((cudaStream_t)stream)->first;
}

static bool is_device_idle(void *device) {
    for (cudaStream_t stream = streams; stream; stream = stream->next)
        if (stream->device == *(int *)device && stream->first)
            return false;
    return true;
}

static bool is_reached(void *moment) {
    return !moment || ((Moment *)moment)->reached;
}

cudaError_t stream_push(cudaStream_t stream, Work *work) {
    stream = or_default(stream);
    cudaError_t error = run_until(has_room, stream);
    work->device = stream->device;
    *(stream->first ? &stream->last->next : &stream->first) = work;
    stream->last = work;
    stream->pushed++;
    return error;
}

cudaError_t stream_finish(cudaStream_t stream) {
    machine_counts.synchronisations++;
    return run_until(is_idle, or_default(stream));
}

cudaError_t streams_finish_device(int device) {
    machine_counts.synchronisations++;
    return run_until(is_device_idle, &device);
}

cudaError_t cudaDeviceSynchronize(void) {
    return machine_leave(machine_enter() ?: streams_finish_device(machine_device()));
}

cudaError_t cudaDeviceGetStreamPriorityRange(int *least, int *greatest) {
    *least = 0;
    *greatest = -5;
    return machine_leave(machine_enter());
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t *stream, unsigned flags) {
    cudaError_t error = machine_enter();
    if (!error && flags != cudaStreamNonBlocking)
        error = machine_fault(cudaErrorInvalidValue,
                              "a blocking stream would be joined with the default stream");
    if (!error)
        *stream = new_stream();
    machine_counts.allocations++;
    return machine_leave(error);
}

/* A priority is only a hint, so no order may depend on it. */
cudaError_t cudaStreamCreateWithPriority(cudaStream_t *stream, unsigned flags, int priority) {
    (void)priority;
    return cudaStreamCreateWithFlags(stream, flags);
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
    cudaError_t error = machine_enter();
    stream->destroyed = true;
    return machine_leave(error);
}

static cudaError_t poll(bool (*condition)(void *), void *subject) {
    if (!condition(subject))
        streams_run_some();
    return machine_error() ?: condition(subject) ? cudaSuccess : cudaErrorNotReady;
}

cudaError_t cudaStreamQuery(cudaStream_t stream) {
    return machine_leave(machine_enter() ?: poll(is_idle, or_default(stream)));
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
    return machine_leave(machine_enter() ?: stream_finish(stream));
}

static void let_go(Moment *moment) {
    if (moment && --moment->references == 0)
        free(moment);
}

static WorkState reach(Work *work) {
    Moment *moment = ((MomentWork *)work)->moment;
    moment->reached = true;
    moment->seconds = machine_seconds();
    let_go(moment);
    return WORK_DONE;
}

static WorkState await(Work *work) {
    Moment *moment = ((MomentWork *)work)->moment;
    if (!moment->reached)
        return WORK_BLOCKED;
    let_go(moment);
    return WORK_DONE;
}

void streams_drop_work(void) {
    for (cudaStream_t stream = streams; stream; stream = stream->next)
        for (; stream->first; pop(stream))
            if (stream->first->advance == reach || stream->first->advance == await)
                let_go(((MomentWork *)stream->first)->moment);
}

static cudaError_t push_moment(cudaStream_t stream, Moment *moment, WorkState (*advance)(Work *)) {
    MomentWork *work = machine_new(sizeof *work);
    *work = (MomentWork){.work.advance = advance, .moment = moment};
    moment->references++;
    return stream_push(stream, &work->work);
}

/* Binds to the latest record. An event that was never recorded counts as complete. */
cudaError_t cudaStreamWaitEvent(cudaStream_t stream, cudaEvent_t event, unsigned flags) {
    cudaError_t error = machine_enter() ?: flags ? cudaErrorInvalidValue : cudaSuccess;
    if (!error && event->latest && !machine_settings.drop_waits)
        error = push_moment(stream, event->latest, await);
    return machine_leave(error);
}

cudaError_t cudaEventCreateWithFlags(cudaEvent_t *event, unsigned flags) {
    cudaError_t error = machine_enter();
    if (!error) {
        *event = machine_new(sizeof **event);
        **event = (struct CUevent_st){.device = machine_device(), .flags = flags};
    }
    machine_counts.allocations++;
    return machine_leave(error);
}

cudaError_t cudaEventDestroy(cudaEvent_t event) {
    cudaError_t error = machine_enter();
    let_go(event->latest);
    free(event);
    return machine_leave(error);
}

static cudaError_t record(cudaEvent_t event, cudaStream_t stream) {
    if (event->device != stream_device(stream))
        return machine_fault(cudaErrorInvalidResourceHandle,
                             "an event of device %d is recorded on device %d", event->device,
                             stream_device(stream));
    let_go(event->latest);
    event->latest = machine_new(sizeof *event->latest);
    event->latest->references = 1;
    return push_moment(stream, event->latest, reach);
}

cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream) {
    return machine_leave(machine_enter() ?: record(event, stream));
}

cudaError_t cudaEventQuery(cudaEvent_t event) {
    return machine_leave(machine_enter() ?: poll(is_reached, event->latest));
}

cudaError_t cudaEventSynchronize(cudaEvent_t event) {
    return machine_leave(machine_enter() ?: run_until(is_reached, event->latest));
}

static cudaError_t elapsed(float *milliseconds, cudaEvent_t start, cudaEvent_t end) {
    if (!start->latest || !end->latest || start->device != end->device ||
        (start->flags | end->flags) & cudaEventDisableTiming)
        return machine_fault(cudaErrorInvalidResourceHandle,
                             "timing needs two recorded timing events of one device");
    if (!start->latest->reached || !end->latest->reached)
        return cudaErrorNotReady;
    *milliseconds = (float)(1000 * (end->latest->seconds - start->latest->seconds));
    return cudaSuccess;
}

cudaError_t cudaEventElapsedTime(float *milliseconds, cudaEvent_t start, cudaEvent_t end) {
    return machine_leave(machine_enter() ?: elapsed(milliseconds, start, end));
}

/* Runs the streams of one device. */
#ifndef AEGIS_RUNTIME_INTERPRETER_H
#define AEGIS_RUNTIME_INTERPRETER_H

#include "plans/stream_trace.h"
#include "runtime/backend.h"
#include "runtime/ciphertexts.h"
#include "runtime/cuts.h"
#include "runtime/encoder.h"
#include "runtime/events.h"
#include "runtime/mpi/job.h"
#include "runtime/profile.h"
#include "runtime/progress.h"
#include "runtime/queue.h"
#include "runtime/timeline.h"
#include "runtime/transport.h"

/* What the devices of a process share. */
typedef struct {
    const Plan *plan;
    Span span;
    const BackendOps *ops;
    const QueueOps *queue_ops; /* NULL if work is done when its operation returns */
    Transport transport;
    Encoder encoder;
    const Ciphertexts *request;
    Ciphertexts *response;
    Progress *progress;
    Job *job; /* NULL unless the other devices are processes */
} Machine;

typedef struct {
    const Machine *machine;
    uint32_t rank;
    BackendDevice *backend;
    Queue *queue;
    uint64_t *arena;
    uint64_t *const *resident; /* [encoding_count]; set for the resident ones that it uses */
    uint64_t *const *keys;     /* [key_count]; set for those that it uses */
    Events *events;
    const Basis *held_bases; /* [basis_count]: its share of each */

    /* Counted while running, each by one stream. */
    ProfileRow *profile;                 /* [profile_row_count] */
    bool *keys_used, *resident_used;     /* [key_count], [encoding_count] */
    uint64_t words_in_use[STREAM_COUNT]; /* the end of the arena's highest operand */
    uint64_t sent_words;
    Timeline timeline;

    /* Between the compute stream and the courier of a split plan. */
    ProfileRow *running_profile;
    double exchange_seconds;
    Status exchange_failure;
} Device;

static inline SplitShare device_share(const Device *device) {
    return (SplitShare){device->machine->plan->split, device->rank};
}

/* Runs a stream of a verified plan over the span, or until the device's events are stopped. */
MUST_USE Status interpreter_run(Device *device, StreamKind kind);

#endif

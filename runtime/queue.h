/* For a device that runs its work later than the interpreter issues it, as a GPU does. Its queue
 * takes over all that depends on when work runs: events, times, progress and the job's notes. */
#ifndef AEGIS_RUNTIME_QUEUE_H
#define AEGIS_RUNTIME_QUEUE_H

#include "base/status.h"
#include "plans/stream_trace.h"
#include "runtime/profile.h"
#include "runtime/transport.h"

typedef struct Queue Queue;

/* Each is called on the thread of the stream concerned. `profile` is NULL for communication. */
typedef struct {
    Status (*begin)(Queue *queue, StreamKind kind);
    /* Issues OP_LOAD, OP_STORE, OP_RECORD, OP_WAIT or OP_LAYER. */
    Status (*control)(Queue *queue, StreamKind kind, const Instruction *op);
    /* After each instruction of a routine, but for calls. */
    Status (*issued_in_routine)(Queue *queue, const Instruction *op, ProfileRow *profile);
    /* After each instruction of a stream; a call or a group counts as one. */
    Status (*issued)(Queue *queue, StreamKind kind, const Instruction *op, ProfileRow *profile);
    /* In the middle of an operation of a split plan: transfers on the compute stream. */
    Status (*exchange)(Queue *queue, Transfer *transfers, uint32_t count, ProfileRow *profile);
    /* Takes the stream's failure, whose cause may lie in earlier work, and returns one. */
    Status (*fail)(Queue *queue, Status status);
} QueueOps;

#endif

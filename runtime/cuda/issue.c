/* Puts the interpreter's instructions on a GPU's streams. Each stream has a thread that issues it.
 *
 * A wait on a CUDA event that has not been recorded does nothing, so the thread of an OP_WAIT holds
 * back until the other has issued the OP_RECORD. It waits for that call, never for the GPU. All
 * that queued work needs from its own device is then queued before it, so a full queue only delays.
 */
#include "runtime/cuda/errors.h"
#include "runtime/cuda/gpu.h"
#include "runtime/cuda/ops.h"
#include "runtime/cuda/pause.h"

enum {
    INSTRUCTIONS_PER_MARK = 64 /* within a call; a timing event costs the GPU microseconds */
};

static Status mark(Gpu *gpu, StreamKind kind, Mark next) {
    while (marks_full(&gpu->marks[kind])) {
        if (events_stopped(gpu->device->events))
            return STATUS_OK;
        pause_for_monitor();
    }
    return marks_add(&gpu->marks[kind], gpu->streams[kind], next);
}

static Status begin(Gpu *gpu, StreamKind kind) {
    TRY(CUDA(cudaSetDevice(gpu->ordinal)));
    return mark(gpu, kind, (Mark){.kind = MARK_ORIGIN});
}

/* The request and the response are in pinned memory. */
static Status copy_piece(const Gpu *gpu, const Instruction *op, SharePiece piece) {
    const Machine *machine = gpu->device->machine;
    size_t bytes = piece.words * sizeof(uint64_t);
    uint64_t *arena = gpu->device->arena + piece.held;
    cudaStream_t stream = gpu->streams[STREAM_COMPUTE];
    if (op->opcode == OP_LOAD)
        return CUDA(cudaMemcpyAsync(arena + op->dst.offset,
                                    machine->request->items[op->index].words + piece.whole, bytes,
                                    cudaMemcpyHostToDevice, stream));
    return CUDA(cudaMemcpyAsync(machine->response->items[op->index].words + piece.whole,
                                arena + op->src.offset, bytes, cudaMemcpyDeviceToHost, stream));
}

static Status copy_ciphertext(const Gpu *gpu, const Instruction *op) {
    const Ring *ring = &gpu->device->machine->plan->ring;
    PieceCursor cursor =
        pieces_of_ciphertext(device_share(gpu->device), ring, &ring->bases[op->basis]);
    for (SharePiece piece; pieces_next(&cursor, &piece);)
        TRY(copy_piece(gpu, op, piece));
    return STATUS_OK;
}

static Status control(Gpu *gpu, StreamKind kind, const Instruction *op) {
    Events *recorded = gpu->device->events;
    switch (op->opcode) {
    case OP_RECORD:
        TRY(CUDA(cudaEventRecord(gpu->events[op->index], gpu->streams[kind])));
        events_record(recorded, op->index);
        return STATUS_OK;
    case OP_WAIT:
        events_wait(recorded, op->index);
        if (events_stopped(recorded))
            return STATUS_OK;
        return CUDA(cudaStreamWaitEvent(gpu->streams[kind], gpu->events[op->index], 0));
    case OP_LAYER: /* the monitor reports it when the GPU passes its mark */
        return STATUS_OK;
    default:
        return copy_ciphertext(gpu, op);
    }
}

static Status issued_in_routine(Gpu *gpu, const Instruction *op, ProfileRow *profile) {
    TRY(cuda_ops_status(gpu->device->backend));
    if (!gpu->profiled && ++gpu->unmarked % INSTRUCTIONS_PER_MARK != 0)
        return STATUS_OK;
    MarkKind kind = gpu->profiled ? MARK_IN_ROUTINE : MARK_IN_CALL;
    return mark(gpu, STREAM_COMPUTE, (Mark){.kind = kind, .op = op, .profile = profile});
}

static Status issued(Gpu *gpu, StreamKind kind, const Instruction *op, ProfileRow *profile) {
    if (kind == STREAM_COMPUTE)
        TRY(cuda_ops_status(gpu->device->backend));
    return mark(gpu, kind, (Mark){.kind = MARK_IN_STREAM, .op = op, .profile = profile});
}

/* The time between the two marks is the wait. */
static Status exchange(Gpu *gpu, Transfer *transfers, uint32_t count, ProfileRow *profile) {
    const Transport *links = &gpu->device->machine->transport;
    TRY(cuda_ops_status(gpu->device->backend));
    TRY(mark(gpu, STREAM_COMPUTE, (Mark){.kind = MARK_IN_CALL, .profile = profile}));
    TRY(links->ops->exchange(links->state, gpu->device->rank, transfers, count));
    return mark(gpu, STREAM_COMPUTE, (Mark){.kind = MARK_EXCHANGED, .profile = profile});
}

/* The monitor reports it, because it knows where the GPU stands, and an abort would change that. */
static Status fail(Gpu *gpu, Status status) {
    Status none = STATUS_OK;
    if (!atomic_compare_exchange_strong(&gpu->failure, &none, status))
        status_free(status);
    while (!events_stopped(gpu->device->events))
        pause_for_monitor();
    status = atomic_exchange(&gpu->failure, STATUS_OK);
    return status ? status : status_error("the run was stopped");
}

const QueueOps gpu_queue_ops = {begin, control, issued_in_routine, issued, exchange, fail};

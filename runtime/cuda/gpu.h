/* One device of a plan on a GPU: its streams, events and memory. It is the interpreter's queue. */
#ifndef AEGIS_RUNTIME_CUDA_GPU_H
#define AEGIS_RUNTIME_CUDA_GPU_H

#include "runtime/cuda/marks.h"
#include "runtime/engine.h"

enum {
    GPU_UPLOAD_LIMBS = 32 /* in each of the two pinned buffers that keys pass through */
};

typedef struct Queue {
    const Site *site;
    Device *device;
    int ordinal;
    bool profiled; /* marks every instruction of every routine */
    cudaStream_t streams[STREAM_COUNT];
    cudaEvent_t *events; /* the plan's */
    Marks marks[STREAM_COUNT];
    uint32_t unmarked;       /* instructions of routines */
    _Atomic(Status) failure; /* of a thread that issues, for the monitor to report */

    uint64_t *memory;            /* the arena, then the keys, then the resident plaintexts */
    uint64_t memory_bytes;       /* with the operations' own */
    uint64_t **keys, **resident; /* NULL where this device has no use for one */
} Gpu;

extern const QueueOps gpu_queue_ops;

/* Takes only host memory. Destroy it even after a failure of what follows. */
MUST_USE Status gpu_create(Site *site, uint32_t rank, int ordinal, Gpu **out);
void gpu_destroy(Gpu *gpu); /* accepts NULL; waits for its work, so abort its transfers first */

/* These three go in this order. Each makes the GPU the calling thread's device. */
MUST_USE Status gpu_open_streams(Gpu *gpu);
MUST_USE Status gpu_load_plan(Gpu *gpu); /* allocates, and encodes the resident plaintexts */
MUST_USE Status gpu_load_keys(Gpu *gpu);

MUST_USE Status gpu_poison(Gpu *gpu);

#endif

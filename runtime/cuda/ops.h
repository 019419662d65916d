/* The CUDA back end's arithmetic. Operands are device pointers, and an operation only queues work
 * on the device's stream: the calling thread must have that device current. Only `encode` may
 * wait, for one of its two staging buffers to come free. */
#ifndef AEGIS_RUNTIME_CUDA_OPS_H
#define AEGIS_RUNTIME_CUDA_OPS_H

#include <cuda_runtime_api.h>

#include "runtime/backend.h"
#include "runtime/courier.h"
#include "runtime/cpu/thread_pool.h"

extern const BackendOps cuda_backend_ops;

/* What cuda_ops_create allocates. */
typedef struct {
    uint64_t scratch_bytes;  /* on the device */
    uint64_t constant_bytes; /* on the device, in global memory: roots and base conversions */
    uint64_t pinned_bytes;   /* on the host */
} CudaOpsMemory;

MUST_USE Status cuda_ops_memory(const Ring *ring, CudaOpsMemory *out);

/* Makes `ordinal` the calling thread's device, and allocates and uploads all that operations over
 * the ring's bases and gadgets need. `stream` is on that device. `pool` computes the coefficients
 * for `encode`. The ring, stream and pool must outlive the device; devices may share a pool. */
MUST_USE Status cuda_ops_create(const Ring *ring, int ordinal, cudaStream_t stream,
                                ThreadPool *pool, BackendDevice **out);

/* Makes it a device of a split plan, whose keys too are its share. The courier queues transfers on
 * the device's stream. */
MUST_USE Status cuda_ops_join(BackendDevice *device, Courier courier);

/* What that allocates on the device. */
uint64_t cuda_ops_mailbox_bytes(const Ring *ring, PlanSplit split);

/* Accepts NULL. The stream's work must have ended or been abandoned. */
void cuda_ops_destroy(BackendDevice *device);

/* The first failure to queue work, if any. Operations after a failure do nothing. */
MUST_USE Status cuda_ops_status(const BackendDevice *device);

/* Kernels launched so far. */
uint64_t cuda_ops_launches(const BackendDevice *device);

#endif

/* One GPU's NCCL communicator. It is non-blocking, so that any thread can abort it at any time. */
#ifndef AEGIS_RUNTIME_CUDA_COMMUNICATOR_H
#define AEGIS_RUNTIME_CUDA_COMMUNICATOR_H

#include <pthread.h>
#include <stdatomic.h>

#include "runtime/cuda/nccl_library.h"
#include "runtime/transport.h"

typedef struct {
    const Nccl *nccl;
    pthread_mutex_t lock; /* NCCL allows one thread at a time */
    atomic_bool aborting;
    NcclComm comm; /* NULL before joining and after the abort */
} Communicator;

/* Each rank calls it on a thread of its own, with its GPU current. Returns when all have. */
MUST_USE Status communicator_join(Communicator *communicator, NcclId id, uint32_t rank,
                                  uint32_t rank_count, double deadline);

/* Returns once the transfers are on the stream, as one group. */
MUST_USE Status communicator_issue(Communicator *communicator, const Transfer *transfers,
                                   uint32_t count, cudaStream_t stream, double deadline);

/* A failure of work that was issued earlier. */
MUST_USE Status communicator_check(Communicator *communicator);

/* Fails once clock_seconds has passed the deadline. */
MUST_USE Status communicator_check_time(double deadline);

/* Ends the work on the GPU, fails every call, waiting or future, and frees NCCL's resources. */
void communicator_abort(Communicator *communicator);

#endif

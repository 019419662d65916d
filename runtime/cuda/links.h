/* NCCL as the transport between the GPUs of a plan. An exchange returns once it is on a stream. */
#ifndef AEGIS_RUNTIME_CUDA_LINKS_H
#define AEGIS_RUNTIME_CUDA_LINKS_H

#include <cuda_runtime_api.h>

#include "plans/plan.h"
#include "runtime/mpi/job.h"
#include "runtime/transport.h"

/* With one rank, NCCL is not loaded. In a job, every rank calls it. Destroy it even after a
 * failure, once its streams are idle; an abort lets them drain. */
MUST_USE Status links_create(uint32_t rank_count, Job *job, Transport *out);

/* The peers of one rank, by bit. */
typedef struct {
    uint64_t sends_to, receives_from;
} Peers;

Peers links_peers(const Plan *plan, uint32_t rank);

/* Joins, and makes a trial exchange with each peer, so NCCL also sets up those connections now.
 * Each rank calls it on a thread of its own, whose device has `stream`. */
MUST_USE Status links_connect(TransportState *links, uint32_t rank, cudaStream_t stream,
                              Peers peers, double seconds);

/* An asynchronous error. */
MUST_USE Status links_check(TransportState *links, uint32_t rank);

/* Until the rank's stream is idle, or at most until clock_seconds reaches `deadline`. */
MUST_USE Status links_await(TransportState *links, uint32_t rank, double deadline);

#endif

#include "runtime/cuda/links.h"

#include <math.h>
#include <stdlib.h>

#include "base/units.h"
#include "runtime/cuda/communicator.h"
#include "runtime/cuda/errors.h"
#include "runtime/cuda/pause.h"

enum {
    TRIAL_WORDS = 1024,
    TRIAL_BYTES = 2 * PLAN_MAX_DEVICES * TRIAL_WORDS * sizeof(uint64_t)
};

struct TransportState {
    Nccl nccl;
    NcclId id;
    uint32_t rank_count;
    Communicator communicators[PLAN_MAX_DEVICES]; /* only this process's ever join */
    cudaStream_t streams[PLAN_MAX_DEVICES];
    /* Kept to the end, because freeing can wait for other GPUs' unfinished transfers. */
    uint64_t *trial_on_host[PLAN_MAX_DEVICES], *trial_on_gpu[PLAN_MAX_DEVICES];
};

static Status exchange(TransportState *links, uint32_t rank, Transfer *transfers, uint32_t count) {
    return communicator_issue(&links->communicators[rank], transfers, count, links->streams[rank],
                              INFINITY);
}

static void abort_all(TransportState *links) {
    for (uint32_t rank = 0; rank < links->rank_count; rank++)
        communicator_abort(&links->communicators[rank]);
}

/* An abort is also the one way to free a communicator that does not wait for its peers. */
static void destroy(TransportState *links) {
    abort_all(links);
    for (uint32_t rank = 0; rank < links->rank_count; rank++) {
        pthread_mutex_destroy(&links->communicators[rank].lock);
        if (links->trial_on_host[rank]) {
            cudaFree(links->trial_on_gpu[rank]);
            cudaFreeHost(links->trial_on_host[rank]);
        }
    }
    free(links);
}

static const TransportOps NCCL_OPS = {exchange, abort_all, destroy};

Status links_create(uint32_t rank_count, Job *job, Transport *out) {
    TransportState *links = calloc(1, sizeof *links);
    if (!links)
        return status_out_of_memory();
    *out = (Transport){&NCCL_OPS, links};
    links->rank_count = rank_count;
    for (uint32_t rank = 0; rank < rank_count; rank++) {
        links->communicators[rank].nccl = &links->nccl;
        pthread_mutex_init(&links->communicators[rank].lock, NULL);
    }
    if (rank_count == 1)
        return STATUS_OK;
    TRY(nccl_load(&links->nccl));
    if (job_leads(job))
        TRY(nccl_status(&links->nccl, links->nccl.unique_id(&links->id)));
    return job ? job_broadcast(job, &links->id, sizeof links->id) : STATUS_OK;
}

Peers links_peers(const Plan *plan, uint32_t rank) {
    if (plan->split.kind != SPLIT_NONE) {
        uint64_t others = UINT64_MAX >> (PLAN_MAX_DEVICES - plan->device_count) ^ UINT64_C(1)
                                                                                      << rank;
        return (Peers){others, others};
    }
    const Code *communication = &plan->devices[rank].communication;
    Peers peers = {0};
    for (uint32_t i = 0; i < communication->count; i++) {
        const Instruction *op = &communication->instructions[i];
        if (op->opcode == OP_SEND)
            peers.sends_to |= UINT64_C(1) << op->index;
        if (op->opcode == OP_RECEIVE)
            peers.receives_from |= UINT64_C(1) << op->index;
    }
    return peers;
}

Status links_check(TransportState *links, uint32_t rank) {
    return communicator_check(&links->communicators[rank]);
}

/* Transfer i has the i-th TRIAL_WORDS of each buffer. */
typedef struct {
    uint32_t rank, count;
    Transfer transfers[2 * PLAN_MAX_DEVICES];
    uint64_t *on_host, *on_gpu;
} Trial;

static uint64_t trial_word(uint32_t from, uint32_t to, uint64_t position) {
    return ((position * PLAN_MAX_DEVICES + from) * PLAN_MAX_DEVICES + to + 1) *
           UINT64_C(0x9e3779b97f4a7c15);
}

static void add_trial_transfer(Trial *trial, bool sends, uint32_t peer) {
    size_t offset = (size_t)trial->count * TRIAL_WORDS;
    trial->transfers[trial->count++] = (Transfer){
        .sends = sends, .peer = peer, .words = trial->on_gpu + offset, .count = TRIAL_WORDS};
    for (uint32_t i = 0; i < TRIAL_WORDS; i++)
        trial->on_host[offset + i] = sends ? trial_word(trial->rank, peer, i) : 0;
}

static Status check_trial(const Trial *trial) {
    for (size_t i = 0; i < (size_t)trial->count * TRIAL_WORDS; i++) {
        const Transfer *transfer = &trial->transfers[i / TRIAL_WORDS];
        if (!transfer->sends &&
            trial->on_host[i] != trial_word(transfer->peer, trial->rank, i % TRIAL_WORDS))
            return status_error("the words from device %u arrived damaged; NCCL_P2P_DISABLE=1 "
                                "avoids faulty peer-to-peer links",
                                transfer->peer);
    }
    return STATUS_OK;
}

Status links_await(TransportState *links, uint32_t rank, double deadline) {
    for (;;) {
        cudaError_t error = cudaStreamQuery(links->streams[rank]);
        if (error != cudaErrorNotReady)
            return cuda_status(error, "cudaStreamQuery");
        TRY(links_check(links, rank));
        TRY(communicator_check_time(deadline));
        pause_briefly();
    }
}

static Status run_trial(TransportState *links, Trial *trial, Peers peers, double deadline) {
    Communicator *communicator = &links->communicators[trial->rank];
    cudaStream_t stream = links->streams[trial->rank];
    for (uint32_t peer = 0; peer < links->rank_count; peer++) {
        if (peers.sends_to >> peer & 1)
            add_trial_transfer(trial, true, peer);
        if (peers.receives_from >> peer & 1)
            add_trial_transfer(trial, false, peer);
    }
    size_t bytes = (size_t)trial->count * TRIAL_WORDS * sizeof(uint64_t);
    TRY(CUDA(
        cudaMemcpyAsync(trial->on_gpu, trial->on_host, bytes, cudaMemcpyHostToDevice, stream)));
    TRY(communicator_issue(communicator, trial->transfers, trial->count, stream, deadline));
    TRY(CUDA(
        cudaMemcpyAsync(trial->on_host, trial->on_gpu, bytes, cudaMemcpyDeviceToHost, stream)));
    TRY(links_await(links, trial->rank, deadline));
    return check_trial(trial);
}

Status links_connect(TransportState *links, uint32_t rank, cudaStream_t stream, Peers peers,
                     double seconds) {
    links->streams[rank] = stream;
    if (links->rank_count == 1)
        return STATUS_OK;
    TRY(CUDA(cudaMallocHost((void **)&links->trial_on_host[rank], TRIAL_BYTES)));
    TRY(CUDA(cudaMalloc((void **)&links->trial_on_gpu[rank], TRIAL_BYTES)));
    double deadline = clock_seconds() + seconds;
    TRY(status_context(communicator_join(&links->communicators[rank], links->id, rank,
                                         links->rank_count, deadline),
                       "starting NCCL"));
    Trial trial = {
        .rank = rank, .on_host = links->trial_on_host[rank], .on_gpu = links->trial_on_gpu[rank]};
    return status_context(run_trial(links, &trial, peers, deadline), "the trial exchange");
}

#include "runtime/cuda/communicator.h"

#include "base/units.h"
#include "runtime/cuda/pause.h"

static void abort_locked(Communicator *communicator) {
    if (communicator->comm)
        communicator->nccl->abort(communicator->comm);
    communicator->comm = NULL;
}

static Status aborted(void) {
    return status_error("the communicator was aborted");
}

static int latest_result(const Communicator *communicator) {
    int result = NCCL_OK;
    int failure = communicator->nccl->async_error(communicator->comm, &result);
    return failure ? failure : result;
}

Status communicator_check_time(double deadline) {
    if (clock_seconds() < deadline)
        return STATUS_OK;
    return status_error("timed out waiting for the other devices (see --timeout); NCCL_DEBUG=INFO "
                        "shows which links NCCL chose");
}

/* NCCL keeps a call's state with the thread that made it, so that thread sees it to its end. */
static Status settle(Communicator *communicator, int result, double deadline) {
    while (result == NCCL_IN_PROGRESS) {
        Status status = communicator->aborting ? aborted() : communicator_check_time(deadline);
        if (status) {
            abort_locked(communicator);
            return status;
        }
        pause_briefly();
        result = latest_result(communicator);
    }
    return nccl_status(communicator->nccl, result);
}

static Status join(Communicator *communicator, NcclId id, uint32_t rank, uint32_t rank_count,
                   double deadline) {
    const Nccl *nccl = communicator->nccl;
    NcclConfig config = NCCL_NON_BLOCKING_CONFIG;
    TRY(nccl_status(nccl,
                    nccl->init_rank(&communicator->comm, (int)rank_count, id, (int)rank, &config)));
    return settle(communicator, NCCL_IN_PROGRESS, deadline);
}

Status communicator_join(Communicator *communicator, NcclId id, uint32_t rank, uint32_t rank_count,
                         double deadline) {
    pthread_mutex_lock(&communicator->lock);
    Status status =
        communicator->aborting ? aborted() : join(communicator, id, rank, rank_count, deadline);
    pthread_mutex_unlock(&communicator->lock);
    return status;
}

static Status add(const Communicator *communicator, const Transfer *transfer, cudaStream_t stream) {
    const Nccl *nccl = communicator->nccl;
    int peer = (int)transfer->peer;
    return nccl_status(nccl, transfer->sends
                                 ? nccl->send(transfer->words, transfer->count, NCCL_UINT64, peer,
                                              communicator->comm, stream)
                                 : nccl->receive(transfer->words, transfer->count, NCCL_UINT64,
                                                 peer, communicator->comm, stream));
}

static Status issue(Communicator *communicator, const Transfer *transfers, uint32_t count,
                    cudaStream_t stream, double deadline) {
    const Nccl *nccl = communicator->nccl;
    TRY(nccl_status(nccl, nccl->group_start()));
    Status status = STATUS_OK;
    for (uint32_t i = 0; i < count && !status; i++)
        status = add(communicator, &transfers[i], stream);
    int result = nccl->group_end();
    return status ? status : settle(communicator, result, deadline);
}

Status communicator_issue(Communicator *communicator, const Transfer *transfers, uint32_t count,
                          cudaStream_t stream, double deadline) {
    pthread_mutex_lock(&communicator->lock);
    Status status =
        communicator->comm ? issue(communicator, transfers, count, stream, deadline) : aborted();
    pthread_mutex_unlock(&communicator->lock);
    return status;
}

/* A thread that holds the lock is polling already. */
Status communicator_check(Communicator *communicator) {
    if (pthread_mutex_trylock(&communicator->lock) != 0)
        return STATUS_OK;
    int result = communicator->comm ? latest_result(communicator) : NCCL_OK;
    pthread_mutex_unlock(&communicator->lock);
    return nccl_status(communicator->nccl, result);
}

void communicator_abort(Communicator *communicator) {
    communicator->aborting = true;
    pthread_mutex_lock(&communicator->lock);
    abort_locked(communicator);
    pthread_mutex_unlock(&communicator->lock);
}

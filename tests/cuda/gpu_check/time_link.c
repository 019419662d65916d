#include "base/units.h"
#include "runtime/crew.h"
#include "runtime/cuda/errors.h"
#include "runtime/cuda/links.h"
#include "tests/cuda/gpu_check/timings.h"

enum {
    ROUNDS = 8,
    FEW_WORDS = 8,
    PATIENCE_SECONDS = 120
};

typedef struct {
    Transport transport;
    size_t words;
    cudaStream_t streams[2];
    uint64_t *buffers[2];
    Link links[2];
} Pair;

static Status time_exchange(Pair *pair, uint32_t rank, size_t words, double *seconds) {
    uint64_t *buffer = pair->buffers[rank];
    Transfer transfers[] = {{.sends = true, .peer = 1 - rank, .words = buffer, .count = words},
                            {.peer = 1 - rank, .words = buffer + words, .count = words}};
    double start = clock_seconds();
    for (int round = 0; round < ROUNDS; round++)
        TRY(pair->transport.ops->exchange(pair->transport.state, rank, transfers, 2));
    TRY(links_await(pair->transport.state, rank, start + PATIENCE_SECONDS));
    *seconds = (clock_seconds() - start) / ROUNDS;
    return STATUS_OK;
}

/* The first timing only brings both ranks into step. */
static Status time_rank(void *context, uint32_t rank) {
    Pair *pair = context;
    Link *link = &pair->links[rank];
    TRY(CUDA(cudaSetDevice((int)rank)));
    TRY(CUDA(cudaStreamCreateWithFlags(&pair->streams[rank], cudaStreamNonBlocking)));
    TRY(CUDA(cudaMalloc((void **)&pair->buffers[rank], 2 * pair->words * sizeof(uint64_t))));
    Peers other = {2U >> rank, 2U >> rank};
    TRY(links_connect(pair->transport.state, rank, pair->streams[rank], other, PATIENCE_SECONDS));
    double seconds = 0;
    TRY(time_exchange(pair, rank, pair->words, &seconds));
    TRY(time_exchange(pair, rank, FEW_WORDS, &link->latency));
    TRY(time_exchange(pair, rank, pair->words, &seconds));
    link->bytes_per_second = (double)(pair->words * sizeof(uint64_t)) / seconds;
    return STATUS_OK;
}

static void stop(void *context) {
    const Transport *transport = &((Pair *)context)->transport;
    transport->ops->abort(transport->state);
}

Status time_link(size_t words, Link *link) {
    Pair pair = {.words = words};
    Status status = links_create(2, NULL, &pair.transport);
    if (!status)
        status = crew_run(2, time_rank, stop, &pair);
    for (int rank = 0; rank < 2 && pair.streams[rank]; rank++) {
        cudaStreamSynchronize(pair.streams[rank]);
        cudaStreamDestroy(pair.streams[rank]);
        cudaFree(pair.buffers[rank]);
    }
    if (pair.transport.state)
        pair.transport.ops->destroy(pair.transport.state);
    *link = pair.links[0];
    return status;
}

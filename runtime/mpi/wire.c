#include "runtime/mpi/wire.h"

#ifndef AEGIS_MPI

Status wire_open(Wire *out) {
    *out = (Wire){0};
    return status_error("an MPI launcher started this program, but it was built without MPI; run "
                        "it by itself, or install MPI (make deps) and build again");
}

#else

#include <mpi.h>
#include <pthread.h>
#include <stdlib.h>
#include <time.h>

typedef struct {
    MPI_Request requests[CHANNEL_COUNT][2];
} Peer;

struct WireState {
    pthread_mutex_t lock;
    Peer peers[];
};

static MPI_Request *request_of(WireState *state, Lane lane) {
    return &state->peers[lane.peer].requests[lane.channel][lane.sends];
}

/* Unlocks, and translates the code of the call that was made under the lock. */
static Status end_call(WireState *state, Lane lane, int code) {
    char text[MPI_MAX_ERROR_STRING] = "";
    int length;
    if (code != MPI_SUCCESS)
        MPI_Error_string(code, text, &length);
    pthread_mutex_unlock(&state->lock);
    if (code == MPI_SUCCESS)
        return STATUS_OK;
    return status_error("MPI could not %s rank %u: %s", lane.sends ? "send to" : "receive from",
                        lane.peer, text);
}

static Status post(WireState *state, Lane lane, void *words, uint32_t count) {
    int peer = (int)lane.peer, tag = (int)lane.channel;
    MPI_Request *request = request_of(state, lane);
    pthread_mutex_lock(&state->lock);
    int code = lane.sends
                   ? MPI_Issend(words, (int)count, MPI_UINT64_T, peer, tag, MPI_COMM_WORLD, request)
                   : MPI_Irecv(words, (int)count, MPI_UINT64_T, peer, tag, MPI_COMM_WORLD, request);
    return end_call(state, lane, code);
}

static Status test(WireState *state, Lane lane, bool *done) {
    int flag = 0;
    pthread_mutex_lock(&state->lock);
    int code = MPI_Test(request_of(state, lane), &flag, MPI_STATUS_IGNORE);
    *done = flag && code == MPI_SUCCESS;
    return end_call(state, lane, code);
}

static void close_wire(WireState *state) {
    MPI_Finalize();
    pthread_mutex_destroy(&state->lock);
    free(state);
}

static void abort_job(WireState *state) {
    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec++;
    if (pthread_mutex_timedlock(&state->lock, &deadline) == 0)
        MPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
}

static uint32_t lowest_rank_on_machine(int rank) {
    MPI_Comm machine;
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, rank, MPI_INFO_NULL, &machine);
    MPI_Bcast(&rank, 1, MPI_INT, 0, machine);
    MPI_Comm_free(&machine);
    return (uint32_t)rank;
}

/* Until its handler is changed, MPI reports an error itself and ends the job. */
Status wire_open(Wire *out) {
    static const WireOps OPS = {post, test, close_wire, abort_job};
    int granted, rank, size;
    MPI_Init_thread(NULL, NULL, MPI_THREAD_SERIALIZED, &granted);
    if (granted < MPI_THREAD_SERIALIZED)
        return status_error("this MPI library cannot be called from threads; use one that grants "
                            "MPI_THREAD_SERIALIZED");
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    WireState *state = malloc(sizeof *state + (size_t)size * sizeof(Peer));
    if (!state)
        return status_out_of_memory();
    pthread_mutex_init(&state->lock, NULL);
    for (int peer = 0; peer < size; peer++)
        for (Channel channel = 0; channel < CHANNEL_COUNT; channel++) {
            MPI_Request *both = state->peers[peer].requests[channel];
            both[0] = both[1] = MPI_REQUEST_NULL;
        }
    *out = (Wire){&OPS, state, (uint32_t)rank, (uint32_t)size, lowest_rank_on_machine(rank)};
    MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_RETURN);
    return STATUS_OK;
}

#endif

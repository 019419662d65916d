/* A rank posts its transfers and sleeps; the receiver of each pair copies the words. */
#include "runtime/transport.h"

#include <inttypes.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "base/units.h"
#include "plans/plan.h"
#include "runtime/waiting.h"

typedef struct {
    pthread_cond_t changed;
    Transfer *transfers;
    uint32_t count, under_way;
    uint32_t being_copied; /* of its sends: it stays for them, even after an abort */
    double posted;
    /* By peer: no earlier transfer in that direction is under way. */
    uint32_t sends[PLAN_MAX_DEVICES], receives[PLAN_MAX_DEVICES];
    double link_free[PLAN_MAX_DEVICES]; /* by sender */
} Post;

struct TransportState {
    pthread_mutex_t lock;
    bool aborted;
    double link_rate;
    uint32_t rank_count;
    Post posts[];
};

static Transfer *first_under_way(Post *post, bool sends, uint32_t peer) {
    uint32_t *at = &(sends ? post->sends : post->receives)[peer];
    for (; *at < post->count; ++*at)
        if (post->transfers[*at].sends == sends && post->transfers[*at].peer == peer)
            return &post->transfers[*at];
    return NULL;
}

/* Takes the next transfer from `peer`, if both ends have posted it. Unlocks while copying. */
static Status receive_next(TransportState *state, uint32_t rank, uint32_t peer, bool *received) {
    Post *own = &state->posts[rank], *other = &state->posts[peer];
    Transfer *receive = first_under_way(own, false, peer);
    Transfer *send = receive ? first_under_way(other, true, rank) : NULL;
    if (!send)
        return STATUS_OK;
    if (send->count != receive->count)
        return status_error("expected %" PRIu64 " words, but %" PRIu64 " were sent", receive->count,
                            send->count);
    other->being_copied++;
    pthread_mutex_unlock(&state->lock);
    memcpy(receive->words, send->words, receive->count * sizeof *receive->words);
    pthread_mutex_lock(&state->lock);
    other->being_copied--;

    transfer_pace(receive, fmax(own->posted, other->posted), clock_seconds(), state->link_rate,
                  &own->link_free[peer]);
    send->start = receive->start;
    send->end = receive->end;
    own->receives[peer]++;
    own->under_way--;
    other->sends[rank]++;
    if (--other->under_way == 0 || other->count == 0)
        pthread_cond_signal(&other->changed);
    *received = true;
    return STATUS_OK;
}

static Status advance(TransportState *state, uint32_t rank) {
    Post *post = &state->posts[rank];
    while (post->under_way && !state->aborted) {
        bool received = false;
        for (uint32_t peer = 0; peer < state->rank_count; peer++)
            TRY(receive_next(state, rank, peer, &received));
        if (!received)
            pthread_cond_wait(&post->changed, &state->lock);
    }
    for (uint32_t i = 0; i < post->count; i++)
        while (!state->aborted && clock_seconds() < post->transfers[i].end)
            condition_wait_until(&post->changed, &state->lock, post->transfers[i].end);
    return state->aborted ? status_error("the transfer was abandoned because the run has stopped")
                          : STATUS_OK;
}

static Status exchange(TransportState *state, uint32_t rank, Transfer *transfers, uint32_t count) {
    Post *post = &state->posts[rank];
    pthread_mutex_lock(&state->lock);
    post->transfers = transfers;
    post->count = post->under_way = count;
    post->posted = clock_seconds();
    memset(post->sends, 0, sizeof post->sends);
    memset(post->receives, 0, sizeof post->receives);
    for (uint32_t i = 0; i < count; i++)
        if (transfers[i].sends)
            pthread_cond_signal(&state->posts[transfers[i].peer].changed);
    Status status = advance(state, rank);
    post->count = 0;
    while (post->being_copied)
        pthread_cond_wait(&post->changed, &state->lock);
    pthread_mutex_unlock(&state->lock);
    return status;
}

static void abort_transfers(TransportState *state) {
    pthread_mutex_lock(&state->lock);
    state->aborted = true;
    for (uint32_t rank = 0; rank < state->rank_count; rank++)
        pthread_cond_signal(&state->posts[rank].changed);
    pthread_mutex_unlock(&state->lock);
}

static void destroy(TransportState *state) {
    for (uint32_t rank = 0; rank < state->rank_count; rank++)
        pthread_cond_destroy(&state->posts[rank].changed);
    pthread_mutex_destroy(&state->lock);
    free(state);
}

Status transport_create_in_process(uint32_t rank_count, double link_rate, Transport *out) {
    static const TransportOps OPS = {exchange, abort_transfers, destroy};
    TransportState *state = calloc(1, sizeof *state + rank_count * sizeof(Post));
    if (!state)
        return status_out_of_memory();
    state->link_rate = link_rate;
    state->rank_count = rank_count;
    pthread_mutex_init(&state->lock, NULL);
    for (uint32_t rank = 0; rank < rank_count; rank++)
        condition_init(&state->posts[rank].changed);
    *out = (Transport){&OPS, state};
    return STATUS_OK;
}

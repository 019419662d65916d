/* A sender offers its words and sleeps; the receiver copies them and clears the offer. */
#include "runtime/transport.h"

#include <inttypes.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    const uint64_t *words; /* NULL for no offer */
    uint64_t count;
    uint32_t receiver;
    bool being_copied; /* the sender stays, even after an abort */
} Offer;

struct TransportState {
    pthread_mutex_t lock;
    pthread_cond_t changed;
    bool aborted;
    Offer offers[]; /* by sender */
};

static Status aborted_error(void) {
    return status_error("the transfer was abandoned because the run has stopped");
}

static Status send_words(TransportState *state, uint32_t rank, uint32_t peer, const uint64_t *words,
                         uint64_t count) {
    Offer *offer = &state->offers[rank];
    pthread_mutex_lock(&state->lock);
    *offer = (Offer){.words = words, .count = count, .receiver = peer};
    pthread_cond_broadcast(&state->changed);
    while (offer->words && (!state->aborted || offer->being_copied))
        pthread_cond_wait(&state->changed, &state->lock);
    bool received = !offer->words;
    *offer = (Offer){0};
    pthread_mutex_unlock(&state->lock);
    return received ? STATUS_OK : aborted_error();
}

static Status claim_offer(TransportState *state, Offer *offer, uint32_t rank, uint64_t count) {
    while (!state->aborted && !(offer->words && offer->receiver == rank))
        pthread_cond_wait(&state->changed, &state->lock);
    if (state->aborted)
        return aborted_error();
    if (offer->count != count)
        return status_error("expected %" PRIu64 " words, but %" PRIu64 " were sent", count,
                            offer->count);
    offer->being_copied = true;
    return STATUS_OK;
}

static Status receive_words(TransportState *state, uint32_t rank, uint32_t peer, uint64_t *words,
                            uint64_t count) {
    Offer *offer = &state->offers[peer];
    pthread_mutex_lock(&state->lock);
    Status status = claim_offer(state, offer, rank, count);
    pthread_mutex_unlock(&state->lock);
    TRY(status);

    memcpy(words, offer->words, count * sizeof *words);
    pthread_mutex_lock(&state->lock);
    *offer = (Offer){0};
    pthread_cond_broadcast(&state->changed);
    pthread_mutex_unlock(&state->lock);
    return STATUS_OK;
}

static void abort_transfers(TransportState *state) {
    pthread_mutex_lock(&state->lock);
    state->aborted = true;
    pthread_cond_broadcast(&state->changed);
    pthread_mutex_unlock(&state->lock);
}

static void destroy(TransportState *state) {
    pthread_cond_destroy(&state->changed);
    pthread_mutex_destroy(&state->lock);
    free(state);
}

Status transport_create_in_process(uint32_t rank_count, Transport *out) {
    static const TransportOps OPS = {send_words, receive_words, abort_transfers, destroy};
    TransportState *state = calloc(1, sizeof *state + rank_count * sizeof(Offer));
    if (!state)
        return status_out_of_memory();
    pthread_mutex_init(&state->lock, NULL);
    pthread_cond_init(&state->changed, NULL);
    *out = (Transport){&OPS, state};
    return STATUS_OK;
}

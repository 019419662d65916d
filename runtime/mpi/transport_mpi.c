/* MPI moves words only inside its calls, so the calling thread polls. It sleeps between polls, for
 * longer as nothing happens, and leaves the cores to the computation. */
#include <stdlib.h>

#include "base/units.h"
#include "runtime/mpi/job_parts.h"

enum {
    PIECE_WORDS = 1 << 18 /* a message of 2 MiB: no call keeps the heartbeats waiting for long */
};

static const double EAGER = 30e-6;        /* seconds after a piece in which polls do not sleep */
static const double LONGEST_SLEEP = 1e-3; /* between polls */
static const double LONGEST_PAUSE = 0.01; /* of a throttled link */
static const double BACK_OFF = 0.125;     /* a sleep, as a share of the wait so far */

struct TransportState {
    Job *job;
    double link_rate;
    atomic_bool aborted;
};

/* The transfers in one direction with one peer, which go a piece at a time. */
typedef struct {
    Lane lane;
    Transfer *current; /* NULL when all have ended */
    uint64_t posted;   /* of its words */
    double ready, link_free;
} Queue;

typedef struct {
    TransportState *state;
    Transfer *end;
    Queue queues[2 * PLAN_MAX_DEVICES];
    uint32_t queue_count, open_count;
    double last_piece, last_end;
} Exchange;

static void add_to_queue(Exchange *exchange, Transfer *transfer, double now) {
    for (uint32_t i = 0; i < exchange->queue_count; i++) {
        Lane lane = exchange->queues[i].lane;
        if (lane.peer == transfer->peer && lane.sends == transfer->sends)
            return;
    }
    exchange->queues[exchange->queue_count++] = (Queue){
        .lane = {CHANNEL_DATA, transfer->peer, transfer->sends}, .current = transfer, .ready = now};
    exchange->open_count++;
}

static void end_transfer(Exchange *exchange, Queue *queue, double now) {
    transfer_pace(queue->current, queue->ready, now, exchange->state->link_rate, &queue->link_free);
    exchange->last_end = fmax(exchange->last_end, queue->link_free);
    queue->posted = 0;
    while (++queue->current < exchange->end)
        if (queue->current->peer == queue->lane.peer && queue->current->sends == queue->lane.sends)
            return;
    queue->current = NULL;
    exchange->open_count--;
}

/* Only the end of its first piece shows that the peer has come to a transfer. */
static Status advance(Exchange *exchange, Queue *queue) {
    const Wire *wire = &exchange->state->job->wire;
    bool done;
    TRY(wire->ops->test(wire->state, queue->lane, &done));
    if (!done)
        return STATUS_OK;
    double now = exchange->last_piece = clock_seconds();
    if (exchange->state->link_rate > 0 && queue->posted <= PIECE_WORDS)
        queue->ready = now;
    while (queue->current && queue->posted == queue->current->count)
        end_transfer(exchange, queue, now);
    if (!queue->current)
        return STATUS_OK;
    uint64_t *words = queue->current->words + queue->posted;
    uint64_t left = queue->current->count - queue->posted;
    uint32_t count = left < PIECE_WORDS ? (uint32_t)left : PIECE_WORDS;
    queue->posted += count;
    return wire->ops->post(wire->state, queue->lane, words, count);
}

static void rest(const Exchange *exchange) {
    double now = clock_seconds(), waited = now - exchange->last_piece;
    if (!exchange->open_count)
        job_sleep(fmin(fmax(exchange->last_end - now, 0), LONGEST_PAUSE));
    else if (waited > EAGER)
        job_sleep(fmin(BACK_OFF * waited, LONGEST_SLEEP));
}

static Status exchange_words(TransportState *state, uint32_t rank, Transfer *transfers,
                             uint32_t count) {
    (void)rank;
    Exchange exchange = {.state = state, .end = transfers + count, .last_piece = clock_seconds()};
    for (uint32_t i = 0; i < count; i++)
        add_to_queue(&exchange, &transfers[i], exchange.last_piece);
    while (exchange.open_count || clock_seconds() < exchange.last_end) {
        if (state->aborted)
            return status_error("the transfer was abandoned because the run has stopped");
        for (uint32_t i = 0; i < exchange.queue_count; i++)
            if (exchange.queues[i].current)
                TRY(advance(&exchange, &exchange.queues[i]));
        state->job->pulse++;
        rest(&exchange);
    }
    return STATUS_OK;
}

static void abort_transfers(TransportState *state) {
    state->aborted = true;
}

static void destroy(TransportState *state) {
    free(state);
}

Status transport_create_mpi(Job *job, double link_rate, Transport *out) {
    static const TransportOps OPS = {exchange_words, abort_transfers, destroy};
    TransportState *state = malloc(sizeof *state);
    if (!state)
        return status_out_of_memory();
    *state = (TransportState){job, link_rate, false};
    *out = (Transport){&OPS, state};
    return STATUS_OK;
}

void job_exchange(Job *job, Transfer *transfers, uint32_t count) {
    TransportState state = {job, 0, false};
    Status status = exchange_words(&state, job->wire.rank, transfers, count);
    if (status)
        job_abort(job, status);
}

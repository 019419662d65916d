/* What a transport provides: the communication opcodes of plans/plan.h, between ranks. */
#ifndef AEGIS_RUNTIME_TRANSPORT_H
#define AEGIS_RUNTIME_TRANSPORT_H

#include <math.h>
#include <stdbool.h>
#include <stdint.h>

#include "base/status.h"

typedef struct {
    bool sends;
    uint32_t peer;
    uint64_t *words;
    uint64_t count;
    double start, end; /* set by the transport: its time on the link, by clock_seconds */
} Transfer;

typedef struct TransportState TransportState;

typedef struct {
    /* Advances the transfers together, and returns once all their words have arrived. Those from
     * one rank to another match in order. A rank calls it from one thread at a time. */
    Status (*exchange)(TransportState *state, uint32_t rank, Transfer *transfers, uint32_t count);
    /* Makes every exchange, waiting or future, fail. Any thread may call it. */
    void (*abort)(TransportState *state);
    void (*destroy)(TransportState *state);
} TransportOps;

typedef struct {
    const TransportOps *ops;
    TransportState *state;
} Transport;

/* Joins ranks that are threads of this process. Nothing is buffered. `link_rate` limits each
 * direction of each link, in bytes a second; 0 is no limit. */
MUST_USE Status transport_create_in_process(uint32_t rank_count, double link_rate, Transport *out);

/* Sets the times of a transfer that could begin at `ready` and had arrived by `arrived`, on a link
 * that is taken until `*link_free`. The transport then sleeps until its end. */
static inline void transfer_pace(Transfer *transfer, double ready, double arrived, double link_rate,
                                 double *link_free) {
    double seconds = link_rate > 0 ? (double)transfer->count * sizeof(uint64_t) / link_rate : 0;
    transfer->start = fmax(ready, *link_free);
    transfer->end = *link_free = fmax(arrived, transfer->start + seconds);
}

#endif

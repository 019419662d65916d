/* What a transport provides: the communication opcodes of plans/plan.h, between ranks. */
#ifndef AEGIS_RUNTIME_TRANSPORT_H
#define AEGIS_RUNTIME_TRANSPORT_H

#include <stdint.h>

#include "base/status.h"

typedef struct TransportState TransportState;

/* A rank sends and receives from one thread at a time. Transfers between two ranks match in order,
 * and both ends return once the words have arrived. */
typedef struct {
    Status (*send)(TransportState *state, uint32_t rank, uint32_t peer, const uint64_t *words,
                   uint64_t count);
    Status (*receive)(TransportState *state, uint32_t rank, uint32_t peer, uint64_t *words,
                      uint64_t count);
    /* Makes every transfer, waiting or future, fail. Any thread may call it. */
    void (*abort)(TransportState *state);
    void (*destroy)(TransportState *state);
} TransportOps;

typedef struct {
    const TransportOps *ops;
    TransportState *state;
} Transport;

/* Joins ranks that are threads of this process. Nothing is buffered. */
MUST_USE Status transport_create_in_process(uint32_t rank_count, Transport *out);

#endif

/* The streams of every device, and the collectives between them.
 *
 * A collective is up to G - 1 rounds: in round r each device sends to the one r ahead while it
 * receives from the one r behind, and an event follows each round. Only devices with something to
 * send or receive take part. All follow one order of collectives, so none can deadlock. */
#ifndef AEGIS_COMPILER_POLY_EXCHANGE_H
#define AEGIS_COMPILER_POLY_EXCHANGE_H

#include "compiler/poly/emitter.h"

/* A buffer that the communication stream uses until `event`, less 1; 0 once that is awaited. */
typedef struct {
    uint32_t event, buffer;
} Flight;

typedef struct {
    Flight flight;
    uint32_t age;
} PendingSend;

typedef struct {
    Emitter compute, communication;
    uint32_t event_count;
    uint32_t awaited;   /* events of the communication stream below this are known to be past */
    PendingSend *sends; /* and receives that nothing reads */
    uint32_t send_count, sends_done;
} Device;

/* `count` pieces of a buffer, `stride` words apart. */
typedef struct {
    uint32_t device;
    Ref ref;
    uint32_t count;
    uint64_t stride;
} Pieces;

typedef struct {
    Pieces from, to;
    uint64_t words;  /* of each piece */
    Flight *arrival; /* is set; await it before reading `to`. NULL if nothing reads that */
} Transfer;

typedef struct {
    Catalog *catalog;
    Device *devices;
    uint32_t device_count;
    bool overlap;        /* otherwise every device waits for each collective to end */
    uint32_t age;        /* stamped on sends; the caller advances it */
    Transfer *transfers; /* of the collective in hand */
    uint32_t transfer_count;
} Exchange;

void exchange_add(Exchange *exchange, Transfer transfer);

/* Emits the transfers added so far, if any, and lists them in the program as one collective. */
void exchange_flush(Exchange *exchange, CollectiveKind kind, HeValue value, Purpose purpose);

void await_flight(Device *device, Flight *flight);

/* Waits for the sends from before `age`, so that their buffers can be used again. */
void await_sends(Exchange *exchange, uint32_t age);

static inline uint32_t ring_distance(const Exchange *exchange, uint32_t from, uint32_t to) {
    return to >= from ? to - from : to + exchange->device_count - from;
}

#endif

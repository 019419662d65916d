/* The few MPI calls that a job needs. Any thread may make them; they take turns. */
#ifndef AEGIS_RUNTIME_MPI_WIRE_H
#define AEGIS_RUNTIME_MPI_WIRE_H

#include <stdbool.h>
#include <stdint.h>

#include "base/status.h"

typedef enum {
    CHANNEL_DATA,
    CHANNEL_HEARTBEAT,
    CHANNEL_COUNT
} Channel;

/* A lane carries one message at a time. */
typedef struct {
    Channel channel;
    uint32_t peer;
    bool sends;
} Lane;

typedef struct WireState WireState;

typedef struct {
    /* `count` is below 2^31. A send ends only when its receive has begun. */
    Status (*post)(WireState *state, Lane lane, void *words, uint32_t count);
    /* Also moves the words along: MPI does that only inside its calls. An empty lane is done. */
    Status (*test)(WireState *state, Lane lane, bool *done);
    /* Every lane must be empty. Frees the state. */
    void (*close)(WireState *state);
    /* Asks the launcher to end every rank. Returns if MPI is stuck in another thread. */
    void (*abort)(WireState *state);
} WireOps;

typedef struct {
    const WireOps *ops;
    WireState *state;
    uint32_t rank, size;
    uint32_t machine; /* the lowest rank that shares memory with this one */
} Wire;

/* Starts MPI, and waits for every rank to do so. Fails in a build without MPI. */
MUST_USE Status wire_open(Wire *out);

#endif

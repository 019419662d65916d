/* The streams of every device, and copies between them on their communication streams.
 *
 * All transfers are written in one order that every device follows, so none can deadlock. */
#ifndef AEGIS_COMPILER_POLY_TRANSFERS_H
#define AEGIS_COMPILER_POLY_TRANSFERS_H

#include "compiler/poly/emitter.h"

/* A transfer that the compute stream has not waited for yet. */
typedef struct {
    bool pending;
    uint32_t event, buffer;
    uint32_t age;
} Flight;

typedef struct {
    Emitter compute, communication;
    uint32_t event_count;
    Flight *sends;
    uint32_t send_count, sends_done;
} Device;

/* Ciphertexts side by side in a buffer. */
typedef struct {
    uint32_t device;
    Ref ref;
    uint32_t count;
    uint64_t words; /* of each */
} Run;

/* Copies the first to.words of each ciphertext. Await the result before reading `to`. */
Flight emit_transfer(Device *devices, Run from, Run to, uint32_t age);

void await_flight(Device *device, Flight *flight);

/* Waits for the sends from before `age`, so that their buffers can be used again. */
void await_sends(Device *device, uint32_t age);

#endif

/* Which answers to a request cannot be trusted. */
#ifndef AEGIS_RUNTIME_CLIENT_TRUST_H
#define AEGIS_RUNTIME_CLIENT_TRUST_H

#include "runtime/client/client.h"

enum {
    TRUST_NAMED_RUNS = 16
};

/* Starts as {0}. Inputs count from 1. */
typedef struct {
    uint64_t answers, overflowed;
    struct {
        uint64_t first, last;
    } runs[TRUST_NAMED_RUNS]; /* the first runs of inputs that overflowed */
    uint32_t run_count;
    bool whole_batch; /* every answer in some batch of several overflowed */
} Trust;

/* Takes each batch's answers, in order. */
void trust_note(Trust *trust, const Answer *answers, uint32_t count);

/* An error that names the inputs, if any overflowed. */
MUST_USE Status trust_verdict(const Trust *trust);

#endif

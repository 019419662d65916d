/* What a test may set and see in the double. */
#ifndef AEGIS_TESTS_CUDA_DOUBLE_CONTROL_H
#define AEGIS_TESTS_CUDA_DOUBLE_CONTROL_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Each field starts from the variable CUDA_DOUBLE_<FIELD>, or else from the value shown. */
typedef struct {
    uint64_t seed;         /* 1: of every order and all poison */
    uint64_t devices;      /* 4; at most 8 */
    uint64_t driver;       /* 13000; 0 for none */
    uint64_t architecture; /* 80 */
    uint64_t memory;       /* 2^32 bytes on each device */
    uint64_t queue;        /* 1024: a call blocks while its stream holds this much work */
    uint64_t patience;     /* 60 seconds, after which a blocked call is a deadlock */
    uint64_t nccl;         /* 22809 */
    uint64_t report;       /* 0; 1 prints the counts when the process ends */
    /* Injected failures, off at 0. Groups are counted on rank `victim`, from 1. */
    uint64_t victim;
    uint64_t stall_group;               /* never runs */
    uint64_t break_group;               /* gives an asynchronous error, and never ends */
    uint64_t corrupt_group;             /* receives a wrong bit */
    uint64_t break_launch;              /* of the process: ends in an illegal address */
    uint64_t drop_waits, drop_barriers; /* as if the source had none */
} DoubleSettings;

typedef struct {
    uint64_t launches;
    uint64_t allocations, allocated_bytes[8]; /* streams and events count; the bytes are in use */
    uint64_t synchronisations;                /* of a stream or a device, and pageable copies */
    uint64_t peak_bytes[8];
} DoubleCounts;

/* Change them only while no other thread uses the double. */
DoubleSettings *double_settings(void);

/* Drops pending work, forgets any fault and starts the random orders again. */
void double_restart(uint64_t seed);

/* The first broken rule, or "". It is also printed, and makes every later CUDA call fail. */
const char *double_fault(void);

DoubleCounts double_counts(void);

#ifdef __cplusplus
}
#endif

#endif

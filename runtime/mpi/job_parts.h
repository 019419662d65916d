/* What the files of this folder share. */
#ifndef AEGIS_RUNTIME_MPI_JOB_PARTS_H
#define AEGIS_RUNTIME_MPI_JOB_PARTS_H

#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>

#include "runtime/mpi/job.h"
#include "runtime/mpi/wire.h"

typedef enum {
    RANK_WORKING,
    RANK_FAILED,  /* `text` is its error, for rank 0 to print */
    RANK_LEAVING, /* its last heartbeat */
    RANK_ENDING   /* the job's error has been printed */
} RankState;

typedef struct {
    uint64_t state; /* a RankState */
    uint64_t batch;
    uint64_t advances; /* instructions noted */
    uint32_t positions[STREAM_COUNT];
    char instructions[STREAM_COUNT][96]; /* empty outside a run */
    char text[768];                      /* the phase */
} Heartbeat;

typedef struct {
    Heartbeat outgoing, incoming, latest;
    bool listening; /* a receive is posted */
    bool told;      /* it has been sent RANK_LEAVING */
    bool parted;    /* and has received that */
    double silence; /* seconds */
} Peer;

typedef struct {
    uint64_t machine;
    cpu_set_t cores;
} Seat;

typedef enum {
    STAGE_OPENING,
    STAGE_OPEN,
    STAGE_CLOSING,
    STAGE_CLOSED
} Stage;

struct Job {
    const char *program;
    double timeout;
    Wire wire;
    Seat seats[PLAN_MAX_DEVICES];
    pthread_t watcher;
    sigset_t earlier_signals;
    _Atomic(Stage) stage;
    atomic_uint_fast64_t pulse; /* counts signs of life */
    atomic_uint_fast64_t peer_advances;

    pthread_mutex_t lock; /* for the next three */
    Heartbeat own;
    JobListener listener;
    void *listener_context;

    Peer peers[PLAN_MAX_DEVICES]; /* the watcher's */
};

/* The watcher's thread. It moves the stage from open to closing, and returns once it is closed. */
void *job_watch(void *job);

void job_sleep(double seconds);

#endif

/* How a plan is run, and what the run counted. */
#ifndef AEGIS_RUNTIME_RUN_OPTIONS_H
#define AEGIS_RUNTIME_RUN_OPTIONS_H

#include <stdio.h>

#include "base/trace.h"
#include "plans/plan.h"

/* {0} runs quietly on every core. */
typedef struct {
    uint32_t threads; /* each device's own; 0 shares the cores among the devices */
    double link_rate; /* of each direction of each link, in bytes a second; 0 for no limit */
    FILE *progress;   /* gets sizes, and a line for each finished layer; may be NULL */
    FILE *profile;    /* gets the time by opcode and by routine after the run; may be NULL */
    bool poison;      /* fills the arenas with junk before each batch */
    Trace *trace;     /* gets the streams after each batch; may be NULL */
    struct Job *job;  /* if not NULL, this process runs only the device of its rank */
    bool every_key;   /* in a job: rank 0 holds also the keys that it does not use */
    const struct Engine *engine; /* NULL for the CPU's */
    double timeout;              /* seconds; 0 for the default */
} RunOptions;

/* How long a rank may be silent, or all GPUs may stand still. */
static inline double run_timeout(const RunOptions *options) {
    return options->timeout > 0 ? options->timeout : 30;
}

typedef struct {
    double busy_seconds; /* the compute stream at work */
    double wait_seconds; /* the compute stream stalled on communication */
    uint64_t peak_bytes; /* keys, resident plaintexts, and the arena up to its last word in use */
    uint64_t sent_bytes;
} DeviceStats;

typedef struct {
    double seconds;       /* evaluation alone, over all batches */
    double setup_seconds; /* keys, resident plaintexts and arenas */
    const char *backend, *kernels;
    uint64_t process_peak_bytes; /* resident; in a job, of the largest rank */
    uint32_t device_count;
    DeviceStats devices[PLAN_MAX_DEVICES];
} RunStats;

#endif

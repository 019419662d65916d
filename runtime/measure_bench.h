/* Runs sample instructions on a back end. Like a real run's, their operands are seldom in
 * the nearest caches, and their keys never are: each run takes the next stretch of a large pool. */
#ifndef AEGIS_RUNTIME_MEASURE_BENCH_H
#define AEGIS_RUNTIME_MEASURE_BENCH_H

#include "runtime/backend.h"
#include "runtime/encoder.h"
#include "runtime/host.h"
#include "runtime/transport.h"

typedef struct {
    uint64_t *words;
    size_t size, next;
} Pool;

typedef struct Bench Bench;

typedef struct {
    const BackendOps *ops;
    Status (*open)(Bench *bench);   /* makes the device, and the pools, full of residues */
    Status (*finish)(Bench *bench); /* waits for queued work; NULL if there never is any */
    void (*close)(Bench *bench);    /* also after `open` has failed */
} BenchBackend;

extern const BenchBackend cpu_bench_backend;

struct Bench {
    const BenchBackend *backend;
    void *state; /* the back end's */
    const Plan *plan;
    uint32_t threads, runs;
    Host host;
    BackendDevice *device;
    Encoder encoder;
    Pool read, written, keys;
    const Transport *transport; /* of a split plan's device; otherwise NULL */
};

/* `plan` is from samples_create. Destroy the bench even after a failure. */
MUST_USE Status bench_create(Arena *arena, const Plan *plan, const BenchBackend *backend,
                             uint32_t threads, Bench *out);
void bench_destroy(Bench *bench);

/* Times each of `samples` once on each of `count` benches, all at the same time. `seconds` is
 * [count][samples->count]. */
MUST_USE Status bench_time_round(Bench *benches, uint32_t count, const Code *samples,
                                 double *seconds);

/* By the clock, as a run is timed: so with whatever a virtual machine's host takes. */
MUST_USE Status bench_time(Bench *bench, const Instruction *op, double *seconds);

/* Bytes a second: a transfer between CPU devices of one process is a copy. */
double bench_copy_rate(Bench *bench);

#endif

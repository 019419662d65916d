/* The part of a server that differs between back ends: where memory lives and how streams run. */
#ifndef AEGIS_RUNTIME_ENGINE_H
#define AEGIS_RUNTIME_ENGINE_H

#include "plans/statistics.h"
#include "runtime/eval_keys.h"
#include "runtime/interpreter.h"
#include "runtime/run_options.h"

/* What a server shares with its engine. */
typedef struct {
    Arena arena;
    RunOptions options;
    Host host;
    EvalKeys keys;
    Ciphertexts request, response;
    Machine machine;
    PlanStatistics needs;
    Device devices[PLAN_MAX_DEVICES];  /* by rank */
    uint32_t first_device, end_device; /* those that this process runs */
} Site;

/* Bytes of the host's memory. */
typedef struct {
    uint64_t keys, constants, work;
} MemoryNeed;

typedef struct EngineState EngineState;

/* In a job, every rank makes the same calls. */
typedef struct Engine {
    const char *name;
    /* Fails, saying what is missing, unless this process can run its devices of the plan. */
    Status (*check)(const Plan *plan, const RunOptions *options);
    const char *(*kernels)(const Site *site);
    /* Adds what `create` takes in a process that runs devices [first, end). */
    Status (*add_memory)(const Site *site, uint32_t first, uint32_t end, MemoryNeed *need);
    /* Gives the machine its operations and transport, and each device its back end and memory.
     * Destroy the state even after a failure. */
    Status (*create)(Site *site, EngineState **out);
    /* Before each batch, once the keys and the request are filled. */
    Status (*prepare)(EngineState *state);
    Status (*run)(EngineState *state); /* the machine's span */
    /* Between runs: copies from a device's arena to the host's memory, or the other way. */
    Status (*copy)(EngineState *state, uint32_t rank, uint64_t *dst, const uint64_t *src,
                   uint64_t words, bool to_device);
    void (*destroy)(EngineState *state);
} Engine;

extern const Engine cpu_engine;

/* Only programs that link runtime/cuda/ have it. Without nvcc, it has only a failing `check`. */
extern const Engine cuda_engine;

#endif

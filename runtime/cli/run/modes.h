/* The ways in which aegis-run serves, tries or simulates a plan. */
#ifndef AEGIS_RUNTIME_CLI_RUN_MODES_H
#define AEGIS_RUNTIME_CLI_RUN_MODES_H

#include "base/inputs.h"
#include "runtime/client/trust.h"
#include "runtime/run_options.h"

typedef struct {
    const char *keys, *request, *response, *checkpoint;
} ServePaths;

/* Answers a request, or each of a folder in turn. The first failure ends it. */
MUST_USE Status serve_requests(Arena *arena, const Plan *plan, const RunOptions *options,
                               const ServePaths *paths, RunStats *stats);

/* All three parts, with throw-away keys and the client file beside `plan_path`. */
MUST_USE Status try_inputs(Arena *arena, const Plan *plan, const char *plan_path,
                           const RunOptions *options, const InputOptions *inputs, bool json,
                           Trust *trust, RunStats *stats);

/* Prints a prediction. `target_name` and `trace_path` may be NULL. */
MUST_USE Status simulate_run(Arena *arena, const Plan *plan, const char *target_name,
                             const char *trace_path, RunStats *stats);

#endif

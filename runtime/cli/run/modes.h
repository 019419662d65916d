/* The ways in which aegis-run tries or simulates a plan. */
#ifndef AEGIS_RUNTIME_CLI_RUN_MODES_H
#define AEGIS_RUNTIME_CLI_RUN_MODES_H

#include "base/inputs.h"
#include "runtime/run_options.h"

/* All three parts, with throw-away keys and the client file beside `plan_path`. */
MUST_USE Status try_inputs(Arena *arena, const Plan *plan, const char *plan_path,
                           const RunOptions *options, const InputOptions *inputs, bool json,
                           RunStats *stats);

/* Prints a prediction. `target_name` and `trace_path` may be NULL. */
MUST_USE Status simulate_run(Arena *arena, const Plan *plan, const char *target_name,
                             const char *trace_path, RunStats *stats);

#endif

/* The meaning of --backend. */
#ifndef AEGIS_RUNTIME_CLI_RUN_BACKEND_H
#define AEGIS_RUNTIME_CLI_RUN_BACKEND_H

#include "runtime/run_options.h"

typedef enum {
    BACKEND_AUTO,
    BACKEND_CPU,
    BACKEND_CUDA
} BackendChoice;

/* Sets the options' engine; when `auto` takes the CPU, says why. In a job every rank calls it, and
 * all get the same engine. */
MUST_USE Status backend_choose(BackendChoice choice, const Plan *plan, RunOptions *options);

#endif

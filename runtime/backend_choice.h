/* The meaning of --backend. */
#ifndef AEGIS_RUNTIME_BACKEND_CHOICE_H
#define AEGIS_RUNTIME_BACKEND_CHOICE_H

#include "runtime/engine.h"

typedef enum {
    BACKEND_AUTO,
    BACKEND_CPU,
    BACKEND_CUDA
} BackendChoice;

extern const char *const BACKEND_NAMES[]; /* by choice, and then NULL */

/* Sets the options' engine; when `auto` takes the CPU, says why. In a job every rank calls it, and
 * all get the same engine. `cuda` is the caller's cuda_engine, which this library does not link. */
MUST_USE Status backend_choose(BackendChoice choice, const Engine *cuda, const Plan *plan,
                               RunOptions *options);

#endif

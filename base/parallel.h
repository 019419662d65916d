/* Independent tasks on every core. */
#ifndef AEGIS_BASE_PARALLEL_H
#define AEGIS_BASE_PARALLEL_H

#include <stddef.h>
#include <stdint.h>

#include "base/status.h"

/* The cores that this process may use; at least 1. */
uint32_t parallel_workers(void);

/* No two tasks with the same `worker` run at once. Worker 0 is the calling thread. */
typedef Status ParallelTask(void *context, uint32_t worker, size_t index);

/* Starts the tasks in order, and no more after a failure. Returns the lowest task's error. */
MUST_USE Status parallel_for(size_t count, uint32_t workers, ParallelTask *task, void *context);

#endif

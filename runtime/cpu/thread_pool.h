/* A parallel for. Several threads may run loops on one pool at once: each works on its own loop,
 * and the pool's workers help only while fewer than `size` threads are busy. So devices that share
 * a pool lend each other the cores that they leave idle. */
#ifndef AEGIS_RUNTIME_CPU_THREAD_POOL_H
#define AEGIS_RUNTIME_CPU_THREAD_POOL_H

#include <stdint.h>

#include "base/status.h"

enum {
    THREAD_POOL_MAX_SIZE = 1024
};

typedef struct ThreadPool ThreadPool;

/* Does items [begin, end). `thread` is below the pool's size, and no other thread in the same loop
 * has that number; the loop's caller has 0. */
typedef void (*LoopBody)(void *context, uint32_t thread, uint32_t begin, uint32_t end);

/* `size` counts a caller, so size - 1 workers start. 0 means one for each CPU that the process
 * may use. */
MUST_USE Status thread_pool_create(uint32_t size, ThreadPool **out);
void thread_pool_destroy(ThreadPool *pool); /* accepts NULL; no loop may be running */
uint32_t thread_pool_size(const ThreadPool *pool);

/* Returns when items [0, count) are done. `grain` is the fewest items worth handing to another
 * thread: a loop of fewer than two grains runs inline. */
void thread_pool_run(ThreadPool *pool, uint32_t count, uint32_t grain, LoopBody body,
                     void *context);

#endif

/* What a process needs to compute over a ring: its transform tables, and threads. */
#ifndef AEGIS_RUNTIME_HOST_H
#define AEGIS_RUNTIME_HOST_H

#include "kernels/rns.h"
#include "plans/ring.h"
#include "runtime/cpu/thread_pool.h"

typedef struct {
    const Ring *ring;
    Rns *rns;
    ThreadPool *pool;
} Host;

/* 0 threads means one for each core. Also readies libsodium. Destroy it even after a failure. */
MUST_USE Status host_create(const Ring *ring, uint32_t threads, Host *out);
void host_destroy(Host *host);

/* Fails, with both numbers, unless `bytes` more can be allocated. `what` needs them. */
MUST_USE Status host_check_memory(const char *what, uint64_t bytes);

#endif

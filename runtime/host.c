#include "runtime/host.h"

#include <sodium.h>
#include <sys/resource.h>

#include "base/integers.h"
#include "base/memory.h"
#include "base/units.h"

Status host_create(const Ring *ring, uint32_t threads, Host *out) {
    *out = (Host){.ring = ring};
    if (sodium_init() < 0)
        return status_error("libsodium could not start");
    TRY(rns_create(NULL, ring->log_n, ring->primes, ring->prime_count, &out->rns));
    return thread_pool_create(min_u32(threads, THREAD_POOL_MAX_SIZE), &out->pool);
}

void host_destroy(Host *host) {
    thread_pool_destroy(host->pool);
    rns_destroy(host->rns);
    *host = (Host){0};
}

Status host_check_memory(const char *what, uint64_t bytes) {
    uint64_t available = memory_available();
    struct rlimit limit;
    if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur < available)
        available = limit.rlim_cur;
    if (bytes > available)
        return status_error("%s needs %s of memory, but only %s is available; free some, or "
                            "compile with fewer tokens, fewer devices or smaller parameters",
                            what, human_bytes(bytes).text, human_bytes(available).text);
    return STATUS_OK;
}

/* The CPU back end. Every kernel variant and thread count gives the same bytes. */
#ifndef AEGIS_RUNTIME_CPU_CPU_BACKEND_H
#define AEGIS_RUNTIME_CPU_CPU_BACKEND_H

#include "kernels/rns.h"
#include "runtime/backend.h"
#include "runtime/courier.h"
#include "runtime/cpu/thread_pool.h"

extern const BackendOps cpu_backend_ops;

/* Allocates all the scratch that operations over the ring's bases and gadgets need. `rns` holds the
 * ring's primes. All three must outlive the device; devices may share any of them. */
MUST_USE Status cpu_device_create(const Ring *ring, const Rns *rns, ThreadPool *pool,
                                  BackendDevice **out);
void cpu_device_destroy(BackendDevice *device); /* accepts NULL */

/* What cpu_device_create allocates, for a pool of `threads`. */
uint64_t cpu_device_scratch_bytes(const Ring *ring, uint32_t threads);

/* Makes it a device of a split plan. The keys that it is given hold `key_share`: its own, or {0}.
 * The words that it exchanges are its kernels' own, so all devices need the same variant. */
MUST_USE Status cpu_device_join(BackendDevice *device, Courier courier, SplitShare key_share);

/* What that allocates. */
uint64_t cpu_device_mailbox_bytes(const Ring *ring, PlanSplit split);

#endif

/* Large allocations, and how much room there is for them. */
#ifndef AEGIS_BASE_MEMORY_H
#define AEGIS_BASE_MEMORY_H

#include <stddef.h>
#include <stdint.h>

#include "base/status.h"

/* Zeroed, aligned to 2 MiB, and on huge pages where the system grants them. Pages are committed
 * when first touched, so compare with memory_available first. */
MUST_USE Status memory_map(size_t bytes, void **memory);
void memory_unmap(void *memory, size_t bytes); /* ignores NULL */

/* The least of the system's available memory and the room under this process's control group
 * limits; UINT64_MAX if unknown. */
uint64_t memory_available(void);

/* The same, from the proc and sys folders under `root`. */
uint64_t memory_available_under(const char *root);

/* The most that this process has had resident. */
uint64_t memory_peak(void);

#endif

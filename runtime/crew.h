/* Threads that succeed or fail together. */
#ifndef AEGIS_RUNTIME_CREW_H
#define AEGIS_RUNTIME_CREW_H

#include <stdint.h>

#include "base/status.h"

/* Runs `work` for each member below `count`, on a thread of its own. The first failure is the one
 * returned, and calls `stop`, which must make the other members return. */
MUST_USE Status crew_run(uint32_t count, Status (*work)(void *context, uint32_t member),
                         void (*stop)(void *context), void *context);

#endif

/* A thread for each stream of each device in this process. */
#ifndef AEGIS_RUNTIME_STREAMS_H
#define AEGIS_RUNTIME_STREAMS_H

#include "runtime/interpreter.h"

/* Runs the devices over their span. The first failure stops them all, and is the one returned.
 * `monitor`, unless NULL, runs beside them, and must return once their events are stopped. */
MUST_USE Status streams_run(Device *devices, uint32_t device_count,
                            Status (*monitor)(Device *devices, uint32_t device_count));

#endif

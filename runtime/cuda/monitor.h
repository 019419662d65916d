/* Follows the GPUs of this process through a run, without ever making them or their threads wait.
 */
#ifndef AEGIS_RUNTIME_CUDA_MONITOR_H
#define AEGIS_RUNTIME_CUDA_MONITOR_H

#include "runtime/interpreter.h"

/* For streams_run. Keeps the profile, timeline and progress, and returns when the GPUs have run
 * both streams to their ends. Fails on an asynchronous error of CUDA or NCCL, or when no stream of
 * any rank has advanced for the options' time-out; the message says where the streams stand. */
MUST_USE Status monitor_run(Device *devices, uint32_t device_count);

#endif

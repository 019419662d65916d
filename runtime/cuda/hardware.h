/* What this machine's driver and GPUs can do. Each failure says what is missing. */
#ifndef AEGIS_RUNTIME_CUDA_HARDWARE_H
#define AEGIS_RUNTIME_CUDA_HARDWARE_H

#include <stdint.h>

#include "base/status.h"

typedef struct {
    char name[256];
    uint32_t architecture; /* 80 for sm_80 */
    uint64_t memory_bytes;
} GpuModel;

/* Fails unless there is a usable driver and a GPU. */
MUST_USE Status hardware_count_gpus(uint32_t *count);

/* Fails if this build has no kernels for it. */
MUST_USE Status hardware_describe(int ordinal, GpuModel *out);

/* Makes `ordinal` the calling thread's device. */
MUST_USE Status hardware_check_memory(int ordinal, uint64_t bytes);

#endif

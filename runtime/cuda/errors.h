/* CUDA's error codes as statuses. */
#ifndef AEGIS_RUNTIME_CUDA_ERRORS_H
#define AEGIS_RUNTIME_CUDA_ERRORS_H

#include <cuda_runtime_api.h>
#include <string.h>

#include "base/status.h"

/* `call` is source text; the message quotes its function's name. */
static inline MUST_USE Status cuda_status(cudaError_t error, const char *call) {
    if (error == cudaSuccess)
        return STATUS_OK;
    return status_error("%.*s gave CUDA error %d (%s)", (int)strcspn(call, "("), call, (int)error,
                        cudaGetErrorString(error));
}

#define CUDA(call) cuda_status((call), #call)

#endif

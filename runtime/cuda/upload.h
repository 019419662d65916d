/* Copies pageable memory to a GPU through two pinned buffers: one is filled while the other goes.
 */
#ifndef AEGIS_RUNTIME_CUDA_UPLOAD_H
#define AEGIS_RUNTIME_CUDA_UPLOAD_H

#include <cuda_runtime_api.h>
#include <stdint.h>

#include "base/status.h"

typedef struct {
    cudaStream_t stream;
    size_t buffer_words;
    uint64_t *buffers[2];
    cudaEvent_t emptied[2];
    uint32_t next;
} Uploader;

/* `stream` is on the calling thread's device. Finish the uploader even after a failure. */
MUST_USE Status uploader_create(cudaStream_t stream, size_t buffer_words, Uploader *out);

/* `src` may be reused on return. */
MUST_USE Status uploader_copy(Uploader *uploader, uint64_t *dst, const uint64_t *src, size_t words);

/* Waits for the stream and frees the buffers. An error in `status` passes through. */
MUST_USE Status uploader_finish(Uploader *uploader, Status status);

#endif

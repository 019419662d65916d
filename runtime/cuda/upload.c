#include "runtime/cuda/upload.h"

#include "runtime/cuda/errors.h"

Status uploader_create(cudaStream_t stream, size_t buffer_words, Uploader *out) {
    *out = (Uploader){.stream = stream, .buffer_words = buffer_words};
    for (int i = 0; i < 2; i++) {
        TRY(CUDA(cudaMallocHost((void **)&out->buffers[i], buffer_words * sizeof(uint64_t))));
        TRY(CUDA(cudaEventCreateWithFlags(&out->emptied[i], cudaEventDisableTiming)));
    }
    return STATUS_OK;
}

Status uploader_copy(Uploader *uploader, uint64_t *dst, const uint64_t *src, size_t words) {
    for (size_t done = 0; done < words; done += uploader->buffer_words) {
        size_t left = words - done;
        size_t bytes =
            (left < uploader->buffer_words ? left : uploader->buffer_words) * sizeof *dst;
        uint32_t turn = uploader->next++ % 2;
        TRY(CUDA(cudaEventSynchronize(uploader->emptied[turn])));
        memcpy(uploader->buffers[turn], src + done, bytes);
        TRY(CUDA(cudaMemcpyAsync(dst + done, uploader->buffers[turn], bytes, cudaMemcpyHostToDevice,
                                 uploader->stream)));
        TRY(CUDA(cudaEventRecord(uploader->emptied[turn], uploader->stream)));
    }
    return STATUS_OK;
}

Status uploader_finish(Uploader *uploader, Status status) {
    cudaError_t error = cudaStreamSynchronize(uploader->stream);
    for (int i = 0; i < 2; i++) {
        cudaFreeHost(uploader->buffers[i]);
        if (uploader->emptied[i])
            cudaEventDestroy(uploader->emptied[i]);
    }
    return status ? status : cuda_status(error, "cudaStreamSynchronize");
}

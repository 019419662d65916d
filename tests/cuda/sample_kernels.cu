#include "tests/cuda/sample_kernels.h"

#include "kernels/cuda/dialect.cuh"

struct ReverseJob {
    uint64_t *dst;
    const uint64_t *src;
    uint64_t flaw;
};

KERNEL(SAMPLE_THREADS, 1) reverse(PARAMETER(ReverseJob) job) {
    SHARED(uint64_t, row, SAMPLE_THREADS);
    const size_t word = blockIdx.y * SAMPLE_THREADS + threadIdx.x;
    if (job.flaw != FLAW_UNWRITTEN_SHARED)
        row[threadIdx.x + (job.flaw == FLAW_SHARED_OVERRUN)] = job.src[word];
    if (job.flaw != FLAW_NO_BARRIER && (job.flaw != FLAW_DIVERGENT_BARRIER || threadIdx.x > 0))
        __syncthreads();
    job.dst[word] = row[SAMPLE_THREADS - 1 - threadIdx.x];
}

void sample_reverse(uint64_t *dst, const uint64_t *src, unsigned rows, Flaw flaw,
                    cudaStream_t stream) {
    const ReverseJob job = {dst, src, flaw};
    if (flaw == FLAW_DECLARED_BARRIER_FREE)
        LAUNCH_BARRIER_FREE(reverse, dim3(1, rows), SAMPLE_THREADS, stream, job);
    else
        LAUNCH(reverse, dim3(1, rows), SAMPLE_THREADS, stream, job);
}

struct GatherJob {
    uint64_t *dst;
    uint64_t *const *pointers;
};

KERNEL(SAMPLE_THREADS, 1) gather(PARAMETER(GatherJob) job) {
    job.dst[threadIdx.x] = *job.pointers[threadIdx.x];
}

void sample_gather(uint64_t *dst, uint64_t *const *pointers, unsigned threads,
                   cudaStream_t stream) {
    const GatherJob job = {dst, pointers};
    LAUNCH_BARRIER_FREE(gather, dim3(1), threads, stream, job);
}

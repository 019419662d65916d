/* Small kernels, right and wrong, for testing the double itself. */
#ifndef AEGIS_TESTS_CUDA_SAMPLE_KERNELS_H
#define AEGIS_TESTS_CUDA_SAMPLE_KERNELS_H

#include <cuda_runtime_api.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

enum {
    SAMPLE_THREADS = 128
};

typedef enum {
    FLAW_NONE,
    FLAW_NO_BARRIER,
    FLAW_DIVERGENT_BARRIER,
    FLAW_UNWRITTEN_SHARED,
    FLAW_SHARED_OVERRUN,
    FLAW_DECLARED_BARRIER_FREE
} Flaw;

/* Reverses each of `rows` runs of SAMPLE_THREADS words, through shared memory. */
void sample_reverse(uint64_t *dst, const uint64_t *src, unsigned rows, Flaw flaw,
                    cudaStream_t stream);

/* Each of `threads` threads copies the word that its entry of `pointers` points to. */
void sample_gather(uint64_t *dst, uint64_t *const *pointers, unsigned threads, cudaStream_t stream);

#ifdef __cplusplus
}
#endif

#endif

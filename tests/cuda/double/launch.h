/* Between kernels, which are C++, and the double, which is C. */
#ifndef AEGIS_TESTS_CUDA_DOUBLE_LAUNCH_H
#define AEGIS_TESTS_CUDA_DOUBLE_LAUNCH_H

#include <cuda_runtime_api.h>
#include <stdbool.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
    unsigned x, y, z;
} DoubleIndex;

typedef struct {
    const char *name;
    void (*run_thread)(void (*kernel)(void), const void *job);
    void (*kernel)(void);
    DoubleIndex grid;
    unsigned threads;
    bool has_barriers;
} DoubleLaunch;

/* One kernel runs at a time in the process. */
extern DoubleIndex cuda_double_thread, cuda_double_block;

void cuda_double_enqueue(const DoubleLaunch *launch, const void *job, size_t job_bytes,
                         cudaStream_t stream);
void cuda_double_barrier(int line);
void *cuda_double_shared(size_t bytes);

#ifdef __cplusplus
}
#endif

#endif

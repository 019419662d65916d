/* What kernels/cuda/dialect.cuh needs to compile kernels as C++ for the host. */
#ifndef AEGIS_TESTS_CUDA_DOUBLE_CUDA_DOUBLE_H
#define AEGIS_TESTS_CUDA_DOUBLE_CUDA_DOUBLE_H

#include <cuda_runtime_api.h>
#include <stdint.h>

#include "tests/cuda/double/launch.h"

struct dim3 : DoubleIndex {
    constexpr dim3(unsigned x = 1, unsigned y = 1, unsigned z = 1) : DoubleIndex{x, y, z} {
    }
};

#define threadIdx (static_cast<const DoubleIndex &>(cuda_double_thread))
#define blockIdx (static_cast<const DoubleIndex &>(cuda_double_block))
#define __syncthreads() cuda_double_barrier(__LINE__)

inline uint64_t __umul64hi(uint64_t a, uint64_t b) {
    return static_cast<uint64_t>(static_cast<unsigned __int128>(a) * b >> 64);
}

inline uint32_t __brev(uint32_t x) {
    x = (x & 0x55555555) << 1 | (x >> 1 & 0x55555555);
    x = (x & 0x33333333) << 2 | (x >> 2 & 0x33333333);
    x = (x & 0x0f0f0f0f) << 4 | (x >> 4 & 0x0f0f0f0f);
    return __builtin_bswap32(x);
}

/* The build turns contraction off. */
inline double __dmul_rn(double a, double b) {
    return a * b;
}

inline double __dadd_rn(double a, double b) {
    return a + b;
}

template <class Parameter, class Job>
void cuda_double_launch(const char *name, void (*kernel)(Parameter), dim3 grid, unsigned threads,
                        cudaStream_t stream, bool has_barriers, const Job &job) {
    static_assert(__is_trivially_copyable(Job) && alignof(Job) <= 16, "a launch copies bytes");
    static_assert(__has_unique_object_representations(Job), "padding could pass for a pointer");
    auto run_thread = [](void (*erased)(), const void *bytes) {
        reinterpret_cast<void (*)(Parameter)>(erased)(*static_cast<const Job *>(bytes));
    };
    const DoubleLaunch launch = {name, run_thread, reinterpret_cast<void (*)()>(kernel),
                                 grid, threads,    has_barriers};
    cuda_double_enqueue(&launch, &job, sizeof job, stream);
}

#endif

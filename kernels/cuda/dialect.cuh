/* The part of CUDA that the kernels keep to, so that g++ can compile them against a host double.
 *
 * Beside the macros below they use threadIdx.x, blockIdx.{x,y,z}, dim3, __syncthreads, __umul64hi,
 * __brev, __dmul_rn, __dadd_rn and cudaGetLastError. There is no inline PTX, warp intrinsic, atomic
 * or dynamic shared memory. Blocks are one-dimensional, a kernel's only parameter is one struct,
 * and every thread of a block reaches every barrier. */
#ifndef AEGIS_KERNELS_CUDA_DIALECT_CUH
#define AEGIS_KERNELS_CUDA_DIALECT_CUH

#include <stddef.h>
#include <stdint.h>

#ifdef __CUDACC__

/* Registers are limited so that `blocks` blocks of `threads` fit on a multiprocessor. */
#define KERNEL(threads, blocks) static __global__ void __launch_bounds__(threads, blocks)
#define PARAMETER(type) const __grid_constant__ type
#define DEVICE __device__ __forceinline__
#define UNROLL _Pragma("unroll")
#define NO_UNROLL _Pragma("unroll 1")
#define COUNT_BITS __popcll
#define PRODUCT_HIGH __umulhi /* of two 32-bit numbers */

/* A block's uninitialised array. At most one for a kernel, declared in the kernel itself. */
#define SHARED(type, name, count) __shared__ type name[count]

/* `grid` is a dim3. The second form is for kernels that never call __syncthreads. */
#define LAUNCH(kernel, grid, threads, stream, job) kernel<<<(grid), (threads), 0, (stream)>>>(job)
#define LAUNCH_BARRIER_FREE LAUNCH

#else

/* Supplies the runtime API, the names listed above, and:
 *   void *cuda_double_shared(size_t bytes);    the running block's array, poisoned at its start
 *   template <class Job> void cuda_double_launch(const char *name, void (*kernel)(Job), dim3 grid,
 *       unsigned threads, cudaStream_t stream, bool has_barriers, const Job &job); */
#include "cuda_double.h"

#define KERNEL(threads, blocks) static void
#define PARAMETER(type) const type
#define DEVICE inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 16")
#define NO_UNROLL
#define COUNT_BITS __builtin_popcountll
#define PRODUCT_HIGH(a, b) ((uint64_t)(a) * (b) >> 32)
#define SHARED(type, name, count)                                                                  \
    auto *const name = static_cast<decltype(type()) *>(cuda_double_shared(sizeof(type) * (count)))
#define LAUNCH(kernel, grid, threads, stream, job)                                                 \
    cuda_double_launch(#kernel, kernel, grid, threads, stream, true, job)
#define LAUNCH_BARRIER_FREE(kernel, grid, threads, stream, job)                                    \
    cuda_double_launch(#kernel, kernel, grid, threads, stream, false, job)

#endif
#endif

/* The avx512-ifma variant with its two multiply-add instructions emulated lane by lane, so that
 * every machine with AVX-512 checks its source. */
#include "tests/kernels/variants.h"

#ifdef __x86_64__
#include "kernels/avx512/vector.h"

static __attribute__((noinline)) Words multiply_add(Words c, Words a, Words b, unsigned shift) {
    const uint64_t mask = (UINT64_C(1) << 52) - 1;
    for (size_t i = 0; i < LANES; i++)
        c[i] += (uint64_t)((unsigned __int128)(a[i] & mask) * (b[i] & mask) >> shift) & mask;
    return c;
}

INLINE Words ifma_low(Words c, Words a, Words b) {
    return multiply_add(c, a, b, 0);
}

INLINE Words ifma_high(Words c, Words a, Words b) {
    return multiply_add(c, a, b, 52);
}

#include "kernels/avx512/arithmetic_ifma.h"

#include "kernels/simd/table.h"

const Kernels emulated_ifma_kernels = SIMD_KERNELS(matmul);
#endif

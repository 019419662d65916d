/* The avx512-ifma variant. Its only IFMA instructions are the two below: the tests build the rest
 * once more with those emulated. */
#include "kernels/kernels.h"

#ifdef __x86_64__
#include "kernels/avx512/vector.h"

INLINE Words ifma_low(Words c, Words a, Words b) {
    return (Words)_mm512_madd52lo_epu64((__m512i)c, (__m512i)a, (__m512i)b);
}

INLINE Words ifma_high(Words c, Words a, Words b) {
    return (Words)_mm512_madd52hi_epu64((__m512i)c, (__m512i)a, (__m512i)b);
}

#include "kernels/avx512/arithmetic_ifma.h"

#include "kernels/simd/table.h"

const Kernels avx512_ifma_kernels = SIMD_KERNELS(matmul);
#endif

/* The avx512 variant: arithmetic in doubles. */
#include "kernels/kernels.h"

#ifdef __x86_64__
#include "kernels/avx512/vector.h"

#include "kernels/simd/arithmetic_fma.h"

#include "kernels/simd/matmul_split.h"
#include "kernels/simd/table.h"

const Kernels avx512_kernels = SIMD_KERNELS(matmul_in_doubles);
#endif

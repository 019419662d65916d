/* Vectors of LANES words, in the compiler's vector extension. The includer defines LOG_LANES. */
#ifndef AEGIS_KERNELS_SIMD_VECTOR_TYPES_H
#define AEGIS_KERNELS_SIMD_VECTOR_TYPES_H

#include <stddef.h>
#include <stdint.h>

#define LANES ((size_t)1 << LOG_LANES)

/* Arrays of vectors stay in registers only if every call is inlined and every loop unrolled. */
#define INLINE static inline __attribute__((always_inline))
#ifdef __clang__
#define UNROLLED _Pragma("clang loop unroll(full)")
#else
#define UNROLLED _Pragma("GCC unroll 16")
#endif

typedef uint64_t Words __attribute__((vector_size(8 * LANES)));
typedef double Reals __attribute__((vector_size(8 * LANES)));
typedef uint64_t StoredWords __attribute__((vector_size(8 * LANES), aligned(8)));

INLINE Words words_load(const uint64_t *at) {
    return *(const StoredWords *)at;
}

INLINE void words_store(uint64_t *at, Words x) {
    *(StoredWords *)at = x;
}

#endif

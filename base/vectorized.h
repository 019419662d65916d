/* Marks a loop-heavy function to be compiled for each vector width, and chosen when loaded. Results
 * do not depend on the choice, since contraction is off. Clang's clones cannot be called from
 * another file. */
#ifndef AEGIS_BASE_VECTORIZED_H
#define AEGIS_BASE_VECTORIZED_H

#if defined(__x86_64__) && defined(__linux__) && !defined(__SANITIZE_THREAD__) &&                  \
    !defined(__clang__)
#define VECTORIZED __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define VECTORIZED
#endif

#endif

/* Reproducible random numbers (SplitMix64). Start from {seed}. */
#ifndef AEGIS_TESTS_SUPPORT_RANDOM_H
#define AEGIS_TESTS_SUPPORT_RANDOM_H

#include <math.h>
#include <stdint.h>

typedef struct {
    uint64_t state;
} TestRandom;

static inline uint64_t random_u64(TestRandom *random) {
    uint64_t x = random->state += UINT64_C(0x9e3779b97f4a7c15);
    x = (x ^ (x >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
    x = (x ^ (x >> 27)) * UINT64_C(0x94d049bb133111eb);
    return x ^ (x >> 31);
}

static inline uint64_t random_below(TestRandom *random, uint64_t bound) {
    return random_u64(random) % bound;
}

static inline double random_uniform(TestRandom *random, double low, double high) {
    return low + (high - low) * ldexp((double)(random_u64(random) >> 11), -53);
}

static inline double random_normal(TestRandom *random) {
    double radius = sqrt(-2 * log(1 - random_uniform(random, 0, 1)));
    return radius * cos(random_uniform(random, 0, 2 * M_PI));
}

#endif

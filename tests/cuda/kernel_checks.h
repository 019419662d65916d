/* Every CUDA operation against the CPU back end, byte for byte. The tests run these checks under
 * the host double, and `make gpu-check` runs them on a GPU. */
#ifndef AEGIS_TESTS_CUDA_KERNEL_CHECKS_H
#define AEGIS_TESTS_CUDA_KERNEL_CHECKS_H

#include "tests/cuda/twin.h"

/* Every ring size, and limb counts and prime sizes from the least to the greatest. */
extern const TwinShape kernel_check_shapes[];
extern const uint32_t kernel_check_shape_count;

/* Runs every kernel on one shape. A failure names the shape, the case and the first wrong word. */
MUST_USE Status kernel_checks_run(const TwinShape *shape, int ordinal, uint64_t seed);

#endif

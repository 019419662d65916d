/* Finding words in ciphertexts, plaintexts and lifts. */
#ifndef AEGIS_KERNELS_CUDA_LAYOUT_CUH
#define AEGIS_KERNELS_CUDA_LAYOUT_CUH

#include "kernels/cuda/dialect.cuh"
#include "kernels/cuda/jobs.h"

static DEVICE size_t poly_offset(const DeviceRing &ring, uint32_t polys, uint32_t limb,
                                 uint32_t poly) {
    return (size_t)(limb * polys + poly) * ring.pitch;
}

static DEVICE const Factor *forward_roots(const DeviceRing &ring, uint32_t prime) {
    return ring.forward + ((size_t)prime << ring.log_n);
}

static DEVICE const Factor *inverse_roots(const DeviceRing &ring, uint32_t prime) {
    return ring.inverse + ((size_t)prime << ring.log_n);
}

static DEVICE const uint64_t *plain_limb(const PlainRows &plain, uint32_t prime) {
    uint64_t below = (UINT64_C(1) << prime % 64) - 1;
    uint32_t limb = prime < 64 ? COUNT_BITS(plain.primes[0] & below)
                               : COUNT_BITS(plain.primes[0]) + COUNT_BITS(plain.primes[1] & below);
    return plain.words + limb * plain.limb_words;
}

static DEVICE bool owns_limb(const LiftGroup &group, uint32_t limb) {
    return limb - group.first < group.count;
}

static DEVICE uint64_t *work_limb(const LiftJob &job, uint32_t limb, uint32_t group) {
    return job.work + poly_offset(job.ring, job.group_count, limb, group);
}

static DEVICE uint64_t *coefficient_limb(const LiftJob &job, uint32_t source, uint32_t group) {
    uint32_t poly = job.coefficient_polys > 1 ? group : 0;
    return job.coefficients + poly_offset(job.ring, job.coefficient_polys, job.slots[source], poly);
}

static DEVICE const uint64_t *source_limb(const LiftJob &job, uint32_t limb, uint32_t poly) {
    return job.src + poly_offset(job.ring, job.src_polys, limb, poly);
}

#endif

/* Plaintext rows, from their coefficients to each limb's NTT. */
#include "runtime/cpu/device.h"

typedef struct {
    const BackendDevice *device;
    uint64_t *dst;
    const Basis *basis;
    uint32_t rows, period;
    CoefficientSource source;
    const void *context;
} Encode;

static void encode_rows(void *context, uint32_t thread, uint32_t begin, uint32_t end) {
    const Encode *job = context;
    size_t size = (size_t)2 * job->period;
    uint64_t *scratch = device_scratch(job->device, thread);
    int64_t *coefficients = (int64_t *)scratch;
    for (uint32_t row = begin; row < end; row++) {
        job->source(job->context, row, (double *)(scratch + size), coefficients);
        for (size_t limb = 0; limb < job->basis->count; limb++)
            rns_forward_periodic(job->device->rns, job->basis->primes[limb],
                                 job->dst + (limb * job->rows + row) * size, coefficients,
                                 ceil_log2(size));
    }
}

void cpu_encode(BackendDevice *device, uint64_t *dst, const Basis *basis, uint32_t rows,
                uint32_t period, CoefficientSource source, const void *context) {
    Encode job = {device, dst, basis, rows, period, source, context};
    device_run(device, rows, (size_t)4 * period * (basis->count + 4), encode_rows, &job);
}

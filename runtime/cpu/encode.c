/* Plaintext rows, from their coefficients to each limb's NTT. */
#include "runtime/cpu/device.h"

typedef struct {
    const BackendDevice *device;
    uint64_t *dst;
    Basis held;
    uint32_t rows, log_size, shift;
    CoefficientSource source;
    const void *context;
} Encode;

/* A word of `whole` may serve several rows, and then each gets a copy. */
static void keep_own_rows(const Encode *job, uint64_t *dst, const uint64_t *whole) {
    const BackendDevice *device = job->device;
    size_t first = device->rows.first * device->row_words >> job->shift;
    uint32_t spread = device->ring->log_n - job->log_size - job->shift;
    for (size_t i = 0; i < held_words(device) >> job->shift; i++)
        dst[i] = whole[(first + i) >> spread];
}

static void encode_rows(void *context, uint32_t thread, uint32_t begin, uint32_t end) {
    const Encode *job = context;
    const BackendDevice *device = job->device;
    bool cut = device->rows.count < LIMB_ROWS;
    int64_t *coefficients = (int64_t *)device_scratch(device, thread);
    uint64_t *spare = device_scratch(device, thread) + ((size_t)1 << job->log_size);
    for (uint32_t row = begin; row < end; row++) {
        job->source(job->context, row, (double *)spare, coefficients);
        for (size_t limb = 0; limb < job->held.count; limb++) {
            uint64_t *dst = job->dst + (limb * job->rows + row) * (device->pitch >> job->shift);
            rns_forward_periodic(device->rns, job->held.primes[limb], cut ? spare : dst,
                                 coefficients, job->log_size);
            if (cut)
                keep_own_rows(job, dst, spare);
        }
    }
}

void cpu_encode(BackendDevice *device, uint64_t *dst, const Basis *basis, uint32_t rows,
                uint32_t period, CoefficientSource source, const void *context) {
    SplitShare share = device->courier.share;
    Encode job = {.device = device,
                  .dst = dst,
                  .held = share_basis(share, basis),
                  .rows = rows,
                  .log_size = ceil_log2(period) + 1,
                  .shift = split_plaintext_shift(share.split, device->ring, period),
                  .source = source,
                  .context = context};
    if (job.held.count)
        device_run(device, rows, (size_t)4 * period * (job.held.count + 4), encode_rows, &job);
}

/* Plaintext rows: the host fills one pinned buffer while the device takes the other. */
#include "base/integers.h"
#include "kernels/cuda/split_jobs.h"
#include "runtime/cuda/ops_device.h"

enum {
    GRAIN_COEFFICIENTS = 1 << 13 /* about the least work that repays another thread */
};

typedef struct {
    const OpsDevice *device;
    CoefficientSource source;
    const void *context;
    uint32_t size, first_row;
    int64_t *coefficients;
} Rows;

static void compute_rows(void *context, uint32_t thread, uint32_t begin, uint32_t end) {
    const Rows *rows = context;
    double *scratch = rows->device->encoder_scratch + ring_words(rows->device->ring, thread, 2);
    for (uint32_t row = begin; row < end; row++)
        rows->source(rows->context, rows->first_row + row, scratch,
                     rows->coefficients + (size_t)row * rows->size);
}

/* Queues the copy of `count` rows to the device's scratch. */
static void send_rows(OpsDevice *device, Rows *rows, uint32_t count) {
    Staging *staging = &device->staging[device->next_staging];
    device->next_staging = (device->next_staging + 1) % STAGING_BUFFERS;
    OPS_CALL(device, cudaEventSynchronize, staging->copied);
    if (device->error)
        return;
    rows->coefficients = staging->coefficients;
    thread_pool_run(device->pool, count, ceil_div(GRAIN_COEFFICIENTS, rows->size), compute_rows,
                    rows);
    OPS_CALL(device, cudaMemcpyAsync, device->scratch, staging->coefficients,
             sizeof(int64_t) * count * rows->size, cudaMemcpyHostToDevice, device->stream);
    OPS_CALL(device, cudaEventRecord, staging->copied, device->stream);
}

static void transform_rows(OpsDevice *device, const EncodeJob *job) {
    if (job->log_size <= JOB_SHORT_LOG_SIZE) {
        OPS_LAUNCH(device, launch_encode_short, job);
    } else {
        OPS_LAUNCH(device, launch_encode_columns, job);
        OPS_LAUNCH(device, launch_encode_rows, job);
    }
}

/* The whole plaintexts pass through the mailbox. */
static void transform_and_cut_rows(OpsDevice *device, EncodeJob job, uint32_t shift) {
    SplitPlainJob cut = {
        .src = device->mailbox,
        .dst = job.dst,
        .limb_words = job.limb_words,
        .limbs = job.limbs.count,
        .rows = job.rows,
        .log_size = job.log_size,
        .row_words = job.ring.pitch >> shift,
        .first = job.ring.first_word >> shift,
        .count = share_rows(device->courier.share).count * split_row_words(device->ring) >> shift,
        .spread = job.ring.log_n - job.log_size - shift};
    job.dst = device->mailbox;
    job.limb_words = (uint64_t)job.rows << job.log_size;
    transform_rows(device, &job);
    OPS_LAUNCH(device, launch_split_plain, &cut);
}

void cuda_encode(BackendDevice *handle, uint64_t *dst, const Basis *basis, uint32_t rows,
                 uint32_t period, CoefficientSource source, const void *context) {
    OpsDevice *device = ops_device(handle);
    Rows batch = {.device = device, .source = source, .context = context, .size = 2 * period};
    uint32_t shift = split_plaintext_shift(device->courier.share.split, device->ring, period);
    uint64_t row_words = device->tables.pitch >> shift;
    EncodeJob job = {.ring = device->tables,
                     .limbs = ops_held_limbs(device, basis),
                     .limb_words = rows * row_words,
                     .coefficients = (const int64_t *)device->scratch,
                     .log_size = ceil_log2(batch.size)};
    uint32_t capacity = STAGING_LIMBS * ring_degree(device->ring) / batch.size;
    if (ops_holds_rows(device))
        capacity =
            min_u32(capacity, (uint32_t)(device->mailbox_words / job.limbs.count / batch.size));
    for (; batch.first_row < rows && job.limbs.count; batch.first_row += job.rows) {
        job.rows = min_u32(capacity, rows - batch.first_row);
        job.dst = dst + batch.first_row * row_words;
        send_rows(device, &batch, job.rows);
        if (ops_holds_rows(device))
            transform_and_cut_rows(device, job, shift);
        else
            transform_rows(device, &job);
    }
}

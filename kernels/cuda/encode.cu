/* From signed coefficients to each limb's NTT. A plaintext of 2^k words takes the first k stages of
 * the ring's transform, and so the same roots. */
#include "kernels/cuda/layout.cuh"
#include "kernels/cuda/ntt.cuh"
#include "kernels/cuda/split_jobs.h"

/* A row that holds 2^skipped plaintexts skips that many stages, and each plaintext then starts
 * again from the top node. */
template <uint32_t DONE>
static DEVICE void short_stages(uint64_t (&x)[ROW_HELD], uint32_t skipped, const Factor *roots,
                                uint64_t q) {
    auto root = [=](uint32_t stage, uint32_t node) {
        uint32_t level = 1 << (DONE + stage - skipped);
        return roots[level | (node & (level - 1))];
    };
    uint32_t node = threadIdx.x % ROW_LANES >> (6 - DONE);
    forward_stages<3>(x, skipped > DONE ? skipped - DONE : 0, 3, node, root, q);
}

KERNEL(ROW_THREADS, 6) encode_short(PARAMETER(EncodeJob) job) {
    SHARED(uint64_t, tile, ROW_TILE);
    uint32_t prime = job.limbs.primes[blockIdx.z];
    const Modulus modulus = job.ring.moduli[prime];
    const Factor *roots = forward_roots(job.ring, prime);
    uint32_t words = job.rows << job.log_size, skipped = LOG_ROW - job.log_size;
    uint64_t x[ROW_HELD];
    UNROLL
    for (uint32_t i = 0; i < ROW_HELD; i++) {
        uint32_t word = row_word() + i * ROW_LANES;
        x[i] = reduce_signed_lazy(word < words ? job.coefficients[word] : 0, modulus);
    }
    short_stages<0>(x, skipped, roots, modulus.q);
    exchange_row<6, 3>(x, tile);
    short_stages<3>(x, skipped, roots, modulus.q);
    exchange_row<3, 0>(x, tile);
    short_stages<6>(x, skipped, roots, modulus.q);
    exchange_row<0, 6>(x, tile);
    UNROLL
    for (uint32_t i = 0; i < ROW_HELD; i++) {
        uint32_t word = row_word() + i * ROW_LANES;
        if (word < words)
            job.dst[blockIdx.z * job.limb_words + word] = reduce(x[i], modulus);
    }
}

static DEVICE uint64_t *plaintext_of_block(const EncodeJob &job) {
    return job.dst + blockIdx.z * job.limb_words + (blockIdx.y << job.log_size);
}

KERNEL(COLUMN_THREADS, 2) encode_columns(PARAMETER(EncodeJob) job) {
    SHARED(uint64_t, tile, COLUMN_TILE);
    uint32_t prime = job.limbs.primes[blockIdx.z];
    const Modulus modulus = job.ring.moduli[prime];
    const int64_t *src = job.coefficients + (blockIdx.y << job.log_size);
    Columns columns(job.log_size);
    uint64_t x[COLUMN_HELD];
    UNROLL
    for (uint32_t i = 0; i < COLUMN_HELD; i++)
        x[i] = reduce_signed_lazy(src[columns.far_word() + i * columns.far_stride], modulus);
    forward_column_tile(x, tile, columns, forward_roots(job.ring, prime), modulus.q,
                        plaintext_of_block(job));
}

KERNEL(ROW_THREADS, 8) encode_rows(PARAMETER(EncodeJob) job) {
    SHARED(uint64_t, tile, ROW_TILE);
    uint32_t prime = job.limbs.primes[blockIdx.z];
    finish_row(plaintext_of_block(job), tile, job.log_size, forward_roots(job.ring, prime),
               job.ring.moduli[prime]);
}

KERNEL(ROW_THREADS, 8) split_plain(PARAMETER(SplitPlainJob) job) {
    uint32_t number = blockIdx.x * ROW_THREADS + threadIdx.x;
    size_t row = number / job.count, word = number % job.count;
    if (row >= job.rows)
        return;
    const uint64_t *whole = job.src + (((size_t)blockIdx.y * job.rows + row) << job.log_size);
    job.dst[blockIdx.y * job.limb_words + row * job.row_words + word] =
        whole[(job.first + word) >> job.spread];
}

cudaError_t launch_split_plain(const SplitPlainJob *job, cudaStream_t stream) {
    dim3 grid((job->rows * job->count - 1) / ROW_THREADS + 1, job->limbs);
    LAUNCH_BARRIER_FREE(split_plain, grid, ROW_THREADS, stream, *job);
    return cudaGetLastError();
}

cudaError_t launch_encode_short(const EncodeJob *job, cudaStream_t stream) {
    dim3 grid(((job->rows << job->log_size) - 1) / ROW_TILE + 1, 1, job->limbs.count);
    LAUNCH(encode_short, grid, ROW_THREADS, stream, *job);
    return cudaGetLastError();
}

cudaError_t launch_encode_columns(const EncodeJob *job, cudaStream_t stream) {
    dim3 grid = column_grid(job->log_size, job->rows, job->limbs.count);
    LAUNCH(encode_columns, grid, column_threads(job->log_size), stream, *job);
    return cudaGetLastError();
}

cudaError_t launch_encode_rows(const EncodeJob *job, cudaStream_t stream) {
    dim3 grid = row_grid(job->log_size, job->rows, job->limbs.count);
    LAUNCH(encode_rows, grid, ROW_THREADS, stream, *job);
    return cudaGetLastError();
}

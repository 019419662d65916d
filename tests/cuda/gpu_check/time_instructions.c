#include "runtime/cuda/errors.h"
#include "runtime/cuda/ops.h"
#include "runtime/measure.h"
#include "runtime/measure_samples.h"
#include "tests/cuda/gpu_check/timings.h"

enum {
    KEY_POOL_LIMBS = 1024 /* at N = 2^16, ten times a large cache */
};

/* Zero is a residue of every prime, and no kernel's time depends on its operands' values. */
static Status open_pool(const Bench *bench, uint32_t limbs, Pool *pool) {
    pool->size = ring_words(&bench->plan->ring, limbs, 1);
    TRY(CUDA(cudaMalloc((void **)&pool->words, pool->size * sizeof(uint64_t))));
    return CUDA(cudaMemsetAsync(pool->words, 0, pool->size * sizeof(uint64_t), bench->state));
}

static Status finish(Bench *bench) {
    TRY(cuda_ops_status(bench->device));
    return CUDA(cudaStreamSynchronize(bench->state));
}

static Status open_gpu(Bench *bench) {
    cudaStream_t stream = NULL;
    TRY(CUDA(cudaSetDevice(0)));
    TRY(CUDA(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking)));
    bench->state = stream;
    TRY(cuda_ops_create(&bench->plan->ring, 0, stream, bench->host.pool, &bench->device));
    TRY(open_pool(bench, SAMPLE_READ_LIMBS, &bench->read));
    TRY(open_pool(bench, SAMPLE_WRITTEN_LIMBS, &bench->written));
    TRY(open_pool(bench, KEY_POOL_LIMBS, &bench->keys));
    return finish(bench);
}

static void close_gpu(Bench *bench) {
    if (!bench->state)
        return;
    cudaStreamSynchronize(bench->state);
    cudaFree(bench->keys.words);
    cudaFree(bench->written.words);
    cudaFree(bench->read.words);
    cuda_ops_destroy(bench->device);
    cudaStreamDestroy(bench->state);
}

static const BenchBackend GPU_BENCH = {&cuda_backend_ops, open_gpu, finish, close_gpu};

/* A small ring leaves a GPU idle between launches, which the price of an instruction covers. */
Status time_instructions(Arena *arena, uint32_t log_n, double budget_seconds, Target *target,
                         double *error) {
    Samples samples;
    TRY(samples_create(arena, log_n, &samples));
    Bench bench;
    double prices[WORK_COUNT] = {0};
    Status status = bench_create(arena, &samples.plan, &GPU_BENCH, 0, &bench);
    if (!status)
        status = measure_prices(arena, &bench, 1, &samples.code, budget_seconds, prices, error);
    bench_destroy(&bench);
    for (WorkKind kind = 0; kind < WORK_COUNT; kind++)
        target->prices[kind] = (Price){prices[kind], prices[kind]};
    return status;
}

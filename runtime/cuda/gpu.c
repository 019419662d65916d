#include "runtime/cuda/gpu.h"

#include "plans/saturating.h"
#include "runtime/cuda/errors.h"
#include "runtime/cuda/hardware.h"
#include "runtime/cuda/ops.h"
#include "runtime/cuda/upload.h"
#include "runtime/device_courier.h"
#include "runtime/plaintexts.h"

enum {
    ALIGNMENT_WORDS = 32 /* as cudaMalloc aligns */
};

static const Plan *plan_of(const Gpu *gpu) {
    return gpu->site->machine.plan;
}

static const DeviceProgram *program_of(const Gpu *gpu) {
    return &plan_of(gpu)->devices[gpu->device->rank];
}

Status gpu_create(Site *site, uint32_t rank, int ordinal, Gpu **out) {
    const Plan *plan = site->machine.plan;
    Gpu *gpu;
    ARENA_NEW(&site->arena, gpu, 1);
    ARENA_NEW(&site->arena, gpu->events, plan->devices[rank].event_count);
    ARENA_NEW(&site->arena, gpu->keys, plan->ring.key_count);
    ARENA_NEW(&site->arena, gpu->resident, plan->encoding_count);
    gpu->site = site;
    gpu->ordinal = ordinal;
    gpu->device = &site->devices[rank];
    gpu->device->queue = gpu;
    gpu->device->keys = gpu->keys;
    gpu->device->resident = gpu->resident;
    *out = gpu;
    return STATUS_OK;
}

void gpu_destroy(Gpu *gpu) {
    if (!gpu || !gpu->streams[STREAM_COMPUTE])
        return;
    cudaSetDevice(gpu->ordinal);
    cudaDeviceSynchronize();
    cuda_ops_destroy(gpu->device->backend);
    cudaFree(gpu->memory);
    for (uint32_t i = 0; i < program_of(gpu)->event_count && gpu->events[i]; i++)
        cudaEventDestroy(gpu->events[i]);
    for (StreamKind kind = 0; kind < STREAM_COUNT && gpu->streams[kind]; kind++) {
        marks_destroy(&gpu->marks[kind]);
        cudaStreamDestroy(gpu->streams[kind]);
    }
}

/* Communication goes first when blocks compete for multiprocessors, because peers wait for it. */
Status gpu_open_streams(Gpu *gpu) {
    int priorities[STREAM_COUNT];
    TRY(CUDA(cudaSetDevice(gpu->ordinal)));
    TRY(CUDA(cudaDeviceGetStreamPriorityRange(&priorities[STREAM_COMPUTE],
                                              &priorities[STREAM_COMMUNICATION])));
    for (StreamKind kind = 0; kind < STREAM_COUNT; kind++) {
        TRY(CUDA(cudaStreamCreateWithPriority(&gpu->streams[kind], cudaStreamNonBlocking,
                                              priorities[kind])));
        TRY(marks_create(&gpu->marks[kind]));
    }
    for (uint32_t i = 0; i < program_of(gpu)->event_count; i++)
        TRY(CUDA(cudaEventCreateWithFlags(&gpu->events[i], cudaEventDisableTiming)));
    return STATUS_OK;
}

static uint64_t *take(uint64_t *memory, uint64_t *used, uint64_t words) {
    uint64_t *place = memory ? memory + *used : NULL;
    *used = saturating_add(*used, saturating_add(words, -words % ALIGNMENT_WORDS));
    return place;
}

/* Returns the words needed. Before there is memory, it only counts. */
static uint64_t lay_out(Gpu *gpu) {
    const Plan *plan = plan_of(gpu);
    const DeviceStatistics *needs = &gpu->site->needs.devices[gpu->device->rank];
    uint64_t used = 0;
    gpu->device->arena = take(gpu->memory, &used, program_of(gpu)->arena_words);
    for (uint32_t i = 0; i < plan->ring.key_count; i++)
        if (needs->uses_key[i])
            gpu->keys[i] =
                take(gpu->memory, &used,
                     share_key_words(device_share(gpu->device), &plan->ring, &plan->ring.keys[i]));
    for (uint32_t i = 0; i < plan->encoding_count; i++)
        if (needs->uses_encoding[i] && plan->encodings[i].resident)
            gpu->resident[i] = take(gpu->memory, &used, encoding_words(plan, &plan->encodings[i]));
    return used;
}

static Status encode_resident(const Gpu *gpu) {
    const Machine *machine = &gpu->site->machine;
    for (uint32_t i = 0; i < machine->plan->encoding_count; i++)
        if (gpu->resident[i])
            TRY(plaintexts_encode(machine->plan, &machine->encoder, i, 0, machine->ops,
                                  gpu->device->backend, gpu->resident[i]));
    TRY(cuda_ops_status(gpu->device->backend));
    return CUDA(cudaStreamSynchronize(gpu->streams[STREAM_COMPUTE]));
}

Status gpu_load_plan(Gpu *gpu) {
    const Ring *ring = &plan_of(gpu)->ring;
    CudaOpsMemory operations;
    TRY(cuda_ops_memory(ring, &operations));
    uint64_t bytes = saturating_multiply(lay_out(gpu), sizeof(uint64_t));
    PlanSplit split = plan_of(gpu)->split;
    operations.scratch_bytes += cuda_ops_mailbox_bytes(ring, split);
    gpu->memory_bytes = saturating_add(bytes, operations.scratch_bytes + operations.constant_bytes);
    TRY(hardware_check_memory(gpu->ordinal, gpu->memory_bytes));
    TRY(CUDA(cudaMalloc((void **)&gpu->memory, bytes)));
    lay_out(gpu);
    TRY(cuda_ops_create(ring, gpu->ordinal, gpu->streams[STREAM_COMPUTE], gpu->site->host.pool,
                        &gpu->device->backend));
    if (split.kind != SPLIT_NONE)
        TRY(cuda_ops_join(gpu->device->backend, device_courier(gpu->device)));
    return encode_resident(gpu);
}

static Status upload_key(const Gpu *gpu, Uploader *uploader, uint32_t key) {
    const Ring *ring = &plan_of(gpu)->ring;
    PieceCursor cursor = pieces_of_key(device_share(gpu->device), ring, &ring->keys[key]);
    for (SharePiece piece; pieces_next(&cursor, &piece);)
        TRY(uploader_copy(uploader, gpu->keys[key] + piece.held,
                          eval_keys_piece(&gpu->site->keys, key, piece), piece.words));
    return STATUS_OK;
}

Status gpu_load_keys(Gpu *gpu) {
    const Ring *ring = &plan_of(gpu)->ring;
    TRY(CUDA(cudaSetDevice(gpu->ordinal)));
    Uploader uploader;
    Status status = uploader_create(gpu->streams[STREAM_COMPUTE],
                                    ring_words(ring, GPU_UPLOAD_LIMBS, 1), &uploader);
    for (uint32_t i = 0; i < ring->key_count && !status; i++)
        if (gpu->keys[i])
            status = upload_key(gpu, &uploader, i);
    return uploader_finish(&uploader, status);
}

Status gpu_poison(Gpu *gpu) {
    cudaStream_t stream = gpu->streams[STREAM_COMPUTE];
    size_t bytes = program_of(gpu)->arena_words * sizeof(uint64_t);
    TRY(CUDA(cudaSetDevice(gpu->ordinal)));
    TRY(CUDA(cudaMemsetAsync(gpu->device->arena, 0xa5, bytes, stream)));
    return CUDA(cudaStreamSynchronize(stream));
}

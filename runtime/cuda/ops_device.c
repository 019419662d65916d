/* Sizing, creating and destroying a device, and its sticky status. */
#include "runtime/cuda/ops_device.h"

#include <stdlib.h>
#include <string.h>

#include "base/integers.h"

enum {
    MAX_POLYS = 3
};

void ops_note(OpsDevice *device, const char *call, cudaError_t error) {
    if (error == cudaSuccess || error == cudaErrorNotReady)
        return;
    device->error = error;
    device->failed_call = call;
}

Limbs ops_limbs(const Basis *basis) {
    Limbs limbs = {.count = basis->count};
    memcpy(limbs.primes, basis->primes, basis->count);
    return limbs;
}

Limbs ops_held_limbs(const OpsDevice *device, const Basis *basis) {
    Basis held = share_basis(device->courier.share, basis);
    return ops_limbs(&held);
}

/* The scratch holds a staging buffer's copy, a ciphertext, or a poly's digits. */
static uint32_t scratch_limbs(const Ring *ring) {
    uint32_t limbs = STAGING_LIMBS;
    for (uint32_t i = 0; i < ring->basis_count; i++) {
        const Basis *basis = &ring->bases[i];
        limbs = max_u32(limbs, MAX_POLYS * basis->count);
        for (uint32_t j = 0; j < ring->gadget_count; j++) {
            const Gadget *gadget = &ring->gadgets[j];
            if (gadget_covers(gadget, basis))
                limbs = max_u32(limbs, basis_digits(basis, gadget, NULL) *
                                           (basis->count + gadget->special_count));
        }
    }
    return limbs;
}

static CudaOpsMemory memory_of(const Constants *constants) {
    const Ring *ring = constants->ring;
    return (CudaOpsMemory){
        .scratch_bytes = ring_words(ring, scratch_limbs(ring), 1) * sizeof(uint64_t),
        .constant_bytes = constants_bytes(constants),
        .pinned_bytes = ring_words(ring, STAGING_LIMBS, STAGING_BUFFERS) * sizeof(int64_t)};
}

Status cuda_ops_memory(const Ring *ring, CudaOpsMemory *out) {
    Arena arena = {0};
    Constants constants;
    Status status = constants_list(&arena, ring, &constants);
    *out = status ? (CudaOpsMemory){0} : memory_of(&constants);
    arena_release(&arena);
    return status;
}

Status cuda_ops_status(const BackendDevice *device) {
    const OpsDevice *ops = (const OpsDevice *)device;
    if (!ops->error)
        return STATUS_OK;
    return status_error("%s failed on GPU %d: %s", ops->failed_call, ops->ordinal,
                        cudaGetErrorString(ops->error));
}

uint64_t cuda_ops_launches(const BackendDevice *device) {
    return ((const OpsDevice *)device)->launches;
}

static void allocate(OpsDevice *device, CudaOpsMemory memory) {
    OPS_CALL(device, cudaSetDevice, device->ordinal);
    OPS_CALL(device, cudaMalloc, &device->constant_block, memory.constant_bytes);
    OPS_CALL(device, cudaMalloc, (void **)&device->scratch, memory.scratch_bytes);
    for (uint32_t i = 0; i < STAGING_BUFFERS; i++) {
        Staging *staging = &device->staging[i];
        OPS_CALL(device, cudaMallocHost, (void **)&staging->coefficients,
                 memory.pinned_bytes / STAGING_BUFFERS);
        OPS_CALL(device, cudaEventCreateWithFlags, &staging->copied,
                 cudaEventDisableTiming | cudaEventBlockingSync);
    }
}

static Status upload_constants(OpsDevice *device, size_t bytes) {
    void *block = calloc(1, bytes);
    if (!block)
        return status_out_of_memory();
    constants_fill(&device->constants, block);
    OPS_CALL(device, cudaMemcpyAsync, device->constant_block, block, bytes, cudaMemcpyHostToDevice,
             device->stream);
    OPS_CALL(device, cudaStreamSynchronize, device->stream);
    free(block);
    device->tables = constants_locate(&device->constants, device->constant_block);
    return cuda_ops_status((BackendDevice *)device);
}

static Status prepare(OpsDevice *device) {
    TRY(constants_list(&device->arena, device->ring, &device->constants));
    ARENA_NEW(&device->arena, device->encoder_scratch,
              ring_words(device->ring, thread_pool_size(device->pool), 2));
    CudaOpsMemory memory = memory_of(&device->constants);
    allocate(device, memory);
    TRY(cuda_ops_status((BackendDevice *)device));
    return upload_constants(device, memory.constant_bytes);
}

Status cuda_ops_create(const Ring *ring, int ordinal, cudaStream_t stream, ThreadPool *pool,
                       BackendDevice **out) {
    *out = NULL;
    OpsDevice *device = malloc(sizeof *device);
    if (!device)
        return status_out_of_memory();
    *device = (OpsDevice){.ring = ring, .ordinal = ordinal, .stream = stream, .pool = pool};
    Status status = prepare(device);
    if (status)
        cuda_ops_destroy((BackendDevice *)device);
    else
        *out = (BackendDevice *)device;
    return status;
}

uint64_t cuda_ops_mailbox_bytes(const Ring *ring, PlanSplit split) {
    return courier_mailbox_words(split, ring, scratch_limbs(ring)) * sizeof(uint64_t);
}

Status cuda_ops_join(BackendDevice *device, Courier courier) {
    OpsDevice *ops = ops_device(device);
    uint64_t bytes = cuda_ops_mailbox_bytes(ops->ring, courier.share.split);
    OPS_CALL(ops, cudaMalloc, (void **)&ops->mailbox, bytes);
    ops->mailbox_words = bytes / sizeof(uint64_t);
    ops->courier = courier;
    SplitRange rows = share_rows(courier.share);
    uint32_t row_words = split_row_words(ops->ring);
    ops->tables.first_word = rows.first * row_words;
    ops->tables.words = ceil_div(rows.count * row_words, SPLIT_PITCH_UNIT) * SPLIT_PITCH_UNIT;
    ops->tables.pitch = split_pitch(courier.share.split, ops->ring);
    return cuda_ops_status(device);
}

void cuda_ops_destroy(BackendDevice *device) {
    OpsDevice *ops = ops_device(device);
    if (!ops)
        return;
    if (ops->constant_block) { /* the first thing to be allocated */
        cudaSetDevice(ops->ordinal);
        for (uint32_t i = 0; i < STAGING_BUFFERS; i++) {
            if (ops->staging[i].copied)
                cudaEventDestroy(ops->staging[i].copied);
            cudaFreeHost(ops->staging[i].coefficients);
        }
        cudaFree(ops->mailbox);
        cudaFree(ops->scratch);
        cudaFree(ops->constant_block);
    }
    cudaGetLastError(); /* or this device's failure would be blamed on the thread's next launch */
    arena_release(&ops->arena);
    free(ops);
}

const BackendOps cuda_backend_ops = {
    .encode = cuda_encode,
    .combine = cuda_combine,
    .matmul = cuda_matmul,
    .decompose = cuda_decompose,
    .key_switch = cuda_key_switch,
    .extend = cuda_extend,
    .divide = cuda_divide,
    .raise = cuda_raise,
};

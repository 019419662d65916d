/* Sizing and allocating a CPU device. */
#include "runtime/cpu/device.h"

#include <stdlib.h>

#include "base/memory.h"
#include "runtime/cpu/cpu_backend.h"

_Static_assert((int)SPLIT_ROWS == (int)LIMB_ROWS && (int)SPLIT_TILE_COLUMNS == (int)TILE_COLUMNS,
               "a split plan deals the kernels' rows and tiles");

typedef struct {
    uint32_t work_limbs; /* a lift's sources and targets together */
    size_t work_words, thread_words;
} ScratchSizes;

static size_t larger(size_t a, size_t b) {
    return a > b ? a : b;
}

static ScratchSizes scratch_sizes(const Ring *ring) {
    uint32_t limbs = 0;
    uint32_t most_digits = 0;
    for (const Basis *basis = ring->bases; basis != ring->bases + ring->basis_count; basis++) {
        limbs = max_u32(limbs, MAX_POLYS * basis->count);
        for (uint32_t i = 0; i < ring->gadget_count; i++) {
            const Gadget *gadget = &ring->gadgets[i];
            if (!gadget_covers(gadget, basis))
                continue;
            uint32_t digits = basis_digits(basis, gadget, NULL);
            most_digits = max_u32(most_digits, digits);
            limbs = max_u32(limbs, digits * (basis->count + gadget->special_count));
        }
    }
    size_t pitch = work_pitch(ring->log_n);
    size_t encoding = (size_t)3 * ring_degree(ring); /* coefficients, and the source's scratch */
    size_t key_switching = (most_digits + 1) * pitch;
    size_t tile = ((size_t)ring->prime_count + 1) * TILE_WORDS;
    size_t fixed = larger(MATRIX_SCRATCH_WORDS, (size_t)COMBINE_BUFFERS * COMBINE_CHUNK_WORDS);
    return (ScratchSizes){limbs, (size_t)limbs * LIMB_ROWS * pitch,
                          larger(larger(encoding, key_switching), larger(tile, fixed))};
}

uint64_t cpu_device_scratch_bytes(const Ring *ring, uint32_t threads) {
    ScratchSizes sizes = scratch_sizes(ring);
    return (sizes.work_words + threads * sizes.thread_words) * sizeof(uint64_t);
}

static Status allocate(BackendDevice *device) {
    ScratchSizes sizes = scratch_sizes(device->ring);
    device->memory_bytes = cpu_device_scratch_bytes(device->ring, thread_pool_size(device->pool));
    TRY(memory_map(device->memory_bytes, &device->memory));
    uint64_t *work = device->memory;
    device->thread_words = work + sizes.work_words;
    device->thread_stride = sizes.thread_words;

    uint64_t *ones = NULL;
    ARENA_NEW(&device->arena, ones, COMBINE_CHUNK_WORDS);
    for (size_t i = 0; i < COMBINE_CHUNK_WORDS; i++)
        ones[i] = 1;
    device->ones = ones;
    TRY(lift_init(&device->lift, &device->arena, device, work, sizes.work_limbs));
    return automorphism_init(&device->automorphism, &device->arena, device->ring->log_n);
}

static bool has_ring_primes(const Rns *rns, const Ring *ring) {
    bool same = rns->log_n == ring->log_n && rns->prime_count == ring->prime_count;
    for (uint32_t i = 0; same && i < ring->prime_count; i++)
        same = rns->primes[i].q == ring->primes[i];
    return same;
}

Status cpu_device_create(const Ring *ring, const Rns *rns, ThreadPool *pool, BackendDevice **out) {
    *out = NULL;
    if (!has_ring_primes(rns, ring))
        return status_error("the RNS tables were made for another ring");
    BackendDevice *device = malloc(sizeof *device);
    if (!device)
        return status_out_of_memory();
    *device = (BackendDevice){.ring = ring,
                              .rns = rns,
                              .kernels = rns->kernels,
                              .pool = pool,
                              .n = ring_degree(ring),
                              .row_words = ring_degree(ring) / LIMB_ROWS,
                              .row_pitch = work_pitch(ring->log_n),
                              .rows = {0, LIMB_ROWS},
                              .pitch = ring_degree(ring),
                              .key_pitch = ring_degree(ring)};
    Status status = allocate(device);
    if (status)
        cpu_device_destroy(device);
    else
        *out = device;
    return status;
}

uint64_t cpu_device_mailbox_bytes(const Ring *ring, PlanSplit split) {
    return courier_mailbox_words(split, ring, scratch_sizes(ring).work_limbs) * sizeof(uint64_t);
}

Status cpu_device_join(BackendDevice *device, Courier courier, SplitShare key_share) {
    uint64_t bytes = cpu_device_mailbox_bytes(device->ring, courier.share.split);
    void *mailbox;
    TRY(memory_map(bytes, &mailbox));
    device->mailbox = mailbox;
    device->mailbox_words = bytes / sizeof(uint64_t);
    device->courier = courier;
    device->key_share = key_share;
    device->key_pitch = split_pitch(key_share.split, device->ring);
    device->first_key_row = share_rows(key_share).first;
    device->rows = share_rows(courier.share);
    device->pitch = split_pitch(courier.share.split, device->ring);
    return STATUS_OK;
}

void cpu_device_destroy(BackendDevice *device) {
    if (!device)
        return;
    memory_unmap(device->memory, device->memory_bytes);
    memory_unmap(device->mailbox, device->mailbox_words * sizeof(uint64_t));
    arena_release(&device->arena);
    free(device);
}

const BackendOps cpu_backend_ops = {
    .encode = cpu_encode,
    .combine = cpu_combine,
    .matmul = cpu_matmul,
    .decompose = cpu_decompose,
    .key_switch = cpu_key_switch,
    .extend = cpu_extend,
    .divide = cpu_divide,
    .raise = cpu_raise,
};

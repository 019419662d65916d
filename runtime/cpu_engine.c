/* Devices that compute on the host. Those of one process share keys, and resident plaintexts
 * unless the plan is split. */
#include <string.h>

#include "base/memory.h"
#include "plans/saturating.h"
#include "runtime/cpu/cpu_backend.h"
#include "runtime/device_courier.h"
#include "runtime/engine.h"
#include "runtime/plaintexts.h"
#include "runtime/streams.h"

enum {
    PAGE_BYTES = 4096,
    PAGES_A_THREAD = 4096,
    VARIANT_NAME_BYTES = 32
};

struct EngineState {
    Site *site;
    void *resident_memory;
    uint64_t resident_bytes;
    ThreadPool *own_pools[PLAN_MAX_DEVICES]; /* by rank; NULL for a device that uses the host's */
};

static Status check(const Plan *plan, const RunOptions *options) {
    (void)plan;
    (void)options;
    return STATUS_OK;
}

static const char *kernels(const Site *site) {
    return rns_variant(site->host.rns);
}

/* Of an encoding in the process that runs devices [first, end). In bytes, rounded up so that the
 * next is aligned too. */
static uint64_t resident_size(const Site *site, uint32_t index, uint32_t first, uint32_t end) {
    const Plan *plan = site->machine.plan;
    const Encoding *encoding = &plan->encodings[index];
    for (uint32_t rank = first; rank < end && encoding->resident; rank++)
        if (site->needs.devices[rank].uses_encoding[index])
            return (encoding_words(plan, encoding) + 7) / 8 * 64;
    return 0;
}

/* How many of a process's devices have one copy of the resident plaintexts. */
static uint32_t sharers(const Site *site, uint32_t first, uint32_t end) {
    return site->machine.plan->split.kind == SPLIT_NONE ? end - first : 1;
}

static uint64_t resident_bytes(const Site *site, uint32_t first, uint32_t end) {
    uint64_t bytes = 0;
    for (uint32_t rank = first, step = sharers(site, first, end); rank < end; rank += step)
        for (uint32_t i = 0; i < site->machine.plan->encoding_count; i++)
            bytes = saturating_add(bytes, resident_size(site, i, rank, rank + step));
    return bytes;
}

static uint64_t arena_bytes(const Plan *plan, uint32_t rank) {
    return saturating_multiply(plan->devices[rank].arena_words, sizeof(uint64_t));
}

static Status add_memory(const Site *site, uint32_t first, uint32_t end, MemoryNeed *need) {
    const Plan *plan = site->machine.plan;
    uint32_t threads =
        site->options.threads ? site->options.threads : thread_pool_size(site->host.pool);
    need->constants = saturating_add(need->constants, resident_bytes(site, first, end));
    uint64_t scratch = cpu_device_scratch_bytes(&plan->ring, threads) +
                       cpu_device_mailbox_bytes(&plan->ring, plan->split);
    need->work = saturating_add(need->work, (end - first) * scratch);
    for (uint32_t rank = first; rank < end; rank++)
        need->work = saturating_add(need->work, arena_bytes(plan, rank));
    return STATUS_OK;
}

static void touch_pages(void *arena, uint32_t thread, uint32_t begin, uint32_t end) {
    (void)thread;
    for (uint64_t page = begin; page < end; page++)
        ((volatile char *)arena)[page * PAGE_BYTES] = 0;
}

static Status create_device(EngineState *state, uint32_t rank) {
    Site *site = state->site;
    const Plan *plan = site->machine.plan;
    Device *device = &site->devices[rank];
    device->keys = site->keys.words;
    ThreadPool *pool = site->host.pool;
    if (site->options.threads && site->end_device - site->first_device > 1) {
        TRY(thread_pool_create(site->options.threads, &state->own_pools[rank]));
        pool = state->own_pools[rank];
    }
    TRY(cpu_device_create(&plan->ring, site->host.rns, pool, &device->backend));
    if (plan->split.kind != SPLIT_NONE)
        TRY(cpu_device_join(device->backend, device_courier(device), site->keys.share));
    if (arena_bytes(plan, rank) == 0)
        return STATUS_OK;
    void *memory;
    TRY(memory_map(arena_bytes(plan, rank), &memory));
    device->arena = memory;
    /* The first touch of a page is slow, and would otherwise stall the first request's peers. */
    thread_pool_run(pool, (uint32_t)(arena_bytes(plan, rank) / PAGE_BYTES), PAGES_A_THREAD,
                    touch_pages, memory);
    return STATUS_OK;
}

/* For devices [first, end), from `*next` on. */
static Status encode_copy(Site *site, uint32_t first, uint32_t end, uint64_t **next) {
    const Machine *machine = &site->machine;
    uint64_t **resident;
    ARENA_NEW(&site->arena, resident, machine->plan->encoding_count);
    for (uint32_t rank = first; rank < end; rank++)
        site->devices[rank].resident = resident;
    for (uint32_t i = 0; i < machine->plan->encoding_count; i++) {
        uint64_t size = resident_size(site, i, first, end);
        if (size == 0)
            continue;
        resident[i] = *next;
        TRY(plaintexts_encode(machine->plan, &machine->encoder, i, 0, machine->ops,
                              site->devices[first].backend, *next));
        *next += size / sizeof **next;
    }
    return STATUS_OK;
}

static Status encode_resident(EngineState *state) {
    Site *site = state->site;
    uint32_t first = site->first_device, end = site->end_device;
    state->resident_bytes = resident_bytes(site, first, end);
    if (state->resident_bytes == 0)
        return STATUS_OK;

    TRY(memory_map(state->resident_bytes, &state->resident_memory));
    uint64_t *next = state->resident_memory;
    for (uint32_t rank = first, step = sharers(site, first, end); rank < end; rank += step)
        TRY(encode_copy(site, rank, rank + step, &next));
    return STATUS_OK;
}

static Status create_links(Site *site) {
    const RunOptions *options = &site->options;
    Transport *transport = &site->machine.transport;
    if (options->job)
        return transport_create_mpi(options->job, options->link_rate, transport);
    return transport_create_in_process(site->machine.plan->device_count, options->link_rate,
                                       transport);
}

static Status check_same_kernels(const Site *site) {
    if (!site->options.job || site->machine.plan->split.kind == SPLIT_NONE)
        return STATUS_OK;
    char name[VARIANT_NAME_BYTES] = {0};
    strncpy(name, kernels(site), sizeof name - 1);
    return job_check_same(site->options.job, name, sizeof name,
                          "its kernels differ from rank 0's, which a split plan does not allow; "
                          "set AEGIS_KERNELS to a variant that every rank has");
}

static Status create(Site *site, EngineState **out) {
    ARENA_NEW(&site->arena, *out, 1);
    EngineState *state = *out;
    state->site = site;
    site->machine.ops = &cpu_backend_ops;
    TRY(check_same_kernels(site));
    TRY(create_links(site));
    for (uint32_t rank = site->first_device; rank < site->end_device; rank++)
        TRY(create_device(state, rank));
    return encode_resident(state);
}

/* Every word differs, and none is a residue. */
static void poison(uint64_t *words, uint64_t count) {
    for (uint64_t i = 0; i < count; i++)
        words[i] = (i * UINT64_C(0x9e3779b97f4a7c15)) | (UINT64_C(1) << 63);
}

static Status prepare(EngineState *state) {
    const Site *site = state->site;
    for (uint32_t rank = site->first_device; site->options.poison && rank < site->end_device;
         rank++)
        poison(site->devices[rank].arena, site->machine.plan->devices[rank].arena_words);
    return STATUS_OK;
}

static Status run(EngineState *state) {
    Site *site = state->site;
    return streams_run(&site->devices[site->first_device], site->end_device - site->first_device,
                       NULL);
}

static Status copy(EngineState *state, uint32_t rank, uint64_t *dst, const uint64_t *src,
                   uint64_t words, bool to_device) {
    (void)state;
    (void)rank;
    (void)to_device;
    memcpy(dst, src, words * sizeof *dst);
    return STATUS_OK;
}

static void destroy(EngineState *state) {
    const Site *site = state->site;
    for (uint32_t rank = site->first_device; rank < site->end_device; rank++) {
        memory_unmap(site->devices[rank].arena, arena_bytes(site->machine.plan, rank));
        cpu_device_destroy(site->devices[rank].backend);
        thread_pool_destroy(state->own_pools[rank]);
    }
    memory_unmap(state->resident_memory, state->resident_bytes);
}

const Engine cpu_engine = {"cpu", check, kernels, add_memory, create, prepare, run, copy, destroy};

#include "runtime/server.h"

#include <stdlib.h>
#include <string.h>

#include "base/integers.h"
#include "base/memory.h"
#include "base/units.h"
#include "plans/saturating.h"
#include "runtime/cpu/cpu_backend.h"
#include "runtime/interpreter.h"
#include "runtime/plaintexts.h"
#include "runtime/streams.h"

struct Server {
    Arena arena;
    RunOptions options;
    Host host;
    EvalKeys keys;
    Ciphertexts request, response;
    void *resident_memory;
    Progress progress;
    Machine machine;
    Device devices[PLAN_MAX_DEVICES];
    ProfileRow *profile; /* [device_count][profile_row_count] */
    uint64_t batches_run;
    double created, setup_seconds, run_seconds;
};

/* In bytes, rounded up so that the next encoding is aligned too. */
static uint64_t resident_size(const Plan *plan, const Encoding *encoding) {
    return encoding->resident ? (encoding_words(plan, encoding) + 7) / 8 * 64 : 0;
}

static uint64_t resident_bytes(const Plan *plan) {
    uint64_t bytes = 0;
    for (uint32_t i = 0; i < plan->encoding_count; i++)
        bytes = saturating_add(bytes, resident_size(plan, &plan->encodings[i]));
    return bytes;
}

static uint64_t arena_bytes(const Plan *plan, uint32_t rank) {
    return saturating_multiply(plan->devices[rank].arena_words, sizeof(uint64_t));
}

static Status check_memory(const Server *server, const Plan *plan) {
    const Ring *ring = &plan->ring;
    uint32_t threads = thread_pool_size(server->host.pool);
    uint64_t work = ciphertexts_bytes(ring, &plan->packing, ROLE_REQUEST) +
                    ciphertexts_bytes(ring, &plan->packing, ROLE_RESPONSE) +
                    plan->device_count * cpu_device_scratch_bytes(ring, threads);
    for (uint32_t rank = 0; rank < plan->device_count; rank++)
        work = saturating_add(work, arena_bytes(plan, rank));
    uint64_t keys = ring_key_bytes(ring);
    uint64_t constants = resident_bytes(plan);
    uint64_t total = saturating_add(work, saturating_add(keys, constants));
    if (server->options.progress) {
        fprintf(server->options.progress, "devices: %u (cpu, %s kernels); threads in all: %u\n",
                plan->device_count, rns_variant(server->host.rns), threads);
        fprintf(server->options.progress, "memory: %s (keys %s, constants %s, ciphertexts %s)\n",
                human_bytes(total).text, human_bytes(keys).text, human_bytes(constants).text,
                human_bytes(work).text);
    }
    return host_check_memory("the plan", total);
}

static Status create_device(Server *server, uint32_t rank) {
    const Plan *plan = server->machine.plan;
    Device *device = &server->devices[rank];
    *device = (Device){.machine = &server->machine,
                       .rank = rank,
                       .profile = server->profile + rank * profile_row_count(plan)};
    ARENA_NEW(&server->arena, device->keys_used, plan->ring.key_count);
    ARENA_NEW(&server->arena, device->resident_used, plan->encoding_count);
    TRY(events_create(plan->devices[rank].event_count, &device->events));
    TRY(cpu_device_create(&plan->ring, server->host.rns, server->host.pool, &device->backend));
    if (arena_bytes(plan, rank) == 0)
        return STATUS_OK;
    void *memory;
    TRY(memory_map(arena_bytes(plan, rank), &memory));
    device->arena = memory;
    return STATUS_OK;
}

static Status encode_resident(Server *server) {
    Machine *machine = &server->machine;
    const Plan *plan = machine->plan;
    uint32_t max_period = 1;
    for (uint32_t i = 0; i < plan->table_count; i++)
        max_period = max_u32(max_period, plan->tables[i].period);
    TRY(encoder_create(&server->arena, max_period, &machine->encoder));
    ARENA_NEW(&server->arena, machine->resident, plan->encoding_count);
    if (resident_bytes(plan) == 0)
        return STATUS_OK;

    TRY(memory_map(resident_bytes(plan), &server->resident_memory));
    uint64_t *next = server->resident_memory;
    for (uint32_t i = 0; i < plan->encoding_count; i++) {
        if (!plan->encodings[i].resident)
            continue;
        machine->resident[i] = next;
        TRY(plaintexts_encode(plan, &machine->encoder, i, 0, machine->ops,
                              server->devices[0].backend, next));
        next += resident_size(plan, &plan->encodings[i]) / sizeof *next;
    }
    return STATUS_OK;
}

Status server_check_plan(const Plan *plan) {
    if (plan->shape_only)
        return status_error("the plan is shape-only: it has no weights, so it can be verified and "
                            "disassembled but not run; import a folder that has its weights");
    return STATUS_OK;
}

static Status set_up(Server *server, uint64_t batch_count) {
    const Plan *plan = server->machine.plan;
    Arena *arena = &server->arena;
    TRY(server_check_plan(plan));
    uint32_t threads = min_u32(server->options.threads, THREAD_POOL_MAX_SIZE);
    TRY(host_create(&plan->ring, threads * plan->device_count, &server->host));
    TRY(check_memory(server, plan));

    TRY(eval_keys_create(&plan->ring, &server->keys));
    server->machine.keys = server->keys.words;
    TRY(ciphertexts_create(arena, &plan->ring, &plan->packing, ROLE_REQUEST, &server->request));
    TRY(ciphertexts_create(arena, &plan->ring, &plan->packing, ROLE_RESPONSE, &server->response));
    TRY(progress_create(arena, plan, server->options.progress, batch_count, &server->progress));
    TRY(transport_create_in_process(plan->device_count, server->options.link_rate,
                                    &server->machine.transport));
    ARENA_NEW(arena, server->profile, plan->device_count * profile_row_count(plan));
    for (uint32_t rank = 0; rank < plan->device_count; rank++)
        TRY(create_device(server, rank));
    return encode_resident(server);
}

Status server_create(const Plan *plan, const RunOptions *options, uint64_t batch_count,
                     Server **out) {
    *out = NULL;
    Server *server = calloc(1, sizeof *server);
    if (!server)
        return status_out_of_memory();
    server->options = *options;
    server->created = clock_seconds();
    server->machine = (Machine){.plan = plan,
                                .ops = &cpu_backend_ops,
                                .request = &server->request,
                                .response = &server->response,
                                .progress = &server->progress};
    Status status = set_up(server, batch_count);
    if (status)
        server_destroy(server);
    else
        *out = server;
    return status;
}

void server_destroy(Server *server) {
    if (!server)
        return;
    const Plan *plan = server->machine.plan;
    for (uint32_t rank = 0; rank < plan->device_count; rank++) {
        memory_unmap(server->devices[rank].arena, arena_bytes(plan, rank));
        cpu_device_destroy(server->devices[rank].backend);
        events_destroy(server->devices[rank].events);
    }
    if (server->machine.transport.state)
        server->machine.transport.ops->destroy(server->machine.transport.state);
    memory_unmap(server->resident_memory, resident_bytes(plan));
    eval_keys_destroy(&server->keys);
    host_destroy(&server->host);
    arena_release(&server->arena);
    free(server);
}

const Host *server_host(const Server *server) {
    return &server->host;
}

EvalKeys *server_keys(Server *server) {
    return &server->keys;
}

Ciphertexts *server_request(Server *server) {
    return &server->request;
}

Ciphertexts *server_response(Server *server) {
    return &server->response;
}

/* Every word differs, and none is a residue. */
static void poison(uint64_t *words, uint64_t count) {
    for (uint64_t i = 0; i < count; i++)
        words[i] = (i * UINT64_C(0x9e3779b97f4a7c15)) | (UINT64_C(1) << 63);
}

Status server_run(Server *server) {
    const Plan *plan = server->machine.plan;
    for (uint32_t rank = 0; server->options.poison && rank < plan->device_count; rank++)
        poison(server->devices[rank].arena, plan->devices[rank].arena_words);
    memcpy(server->response.sealed_lengths, server->request.sealed_lengths,
           server->request.sealed_bytes);

    double start = clock_seconds();
    if (server->batches_run == 0)
        server->setup_seconds = start - server->created;
    progress_start_batch(&server->progress, server->batches_run++, server->run_seconds);
    Status status = streams_run(server->devices, plan->device_count);
    server->run_seconds += clock_seconds() - start;
    return status;
}

static DeviceStats device_stats(const Plan *plan, const Device *device) {
    DeviceStats stats = {.sent_bytes = device->sent_words * sizeof(uint64_t)};
    for (size_t row = 0; row < profile_row_count(plan); row++)
        for (Opcode opcode = 0; opcode < OP_COUNT; opcode++)
            *(opcode == OP_WAIT ? &stats.wait_seconds : &stats.busy_seconds) +=
                device->profile[row].seconds[opcode];

    uint64_t words = 0;
    for (StreamKind kind = 0; kind < STREAM_COUNT; kind++)
        if (device->words_in_use[kind] > words)
            words = device->words_in_use[kind];
    for (uint32_t i = 0; i < plan->ring.key_count; i++)
        words += device->keys_used[i] ? key_words(&plan->ring, &plan->ring.keys[i]) : 0;
    for (uint32_t i = 0; i < plan->encoding_count; i++)
        words += device->resident_used[i] ? encoding_words(plan, &plan->encodings[i]) : 0;
    stats.peak_bytes = words * sizeof(uint64_t);
    return stats;
}

Status server_report(const Server *server, RunStats *stats) {
    const Plan *plan = server->machine.plan;
    if (stats) {
        *stats = (RunStats){.seconds = server->run_seconds,
                            .setup_seconds = server->setup_seconds,
                            .backend = "cpu",
                            .kernels = rns_variant(server->host.rns),
                            .device_count = plan->device_count};
        for (uint32_t rank = 0; rank < plan->device_count; rank++)
            stats->devices[rank] = device_stats(plan, &server->devices[rank]);
    }
    if (server->options.profile)
        return profile_print(plan, server->profile, server->options.profile);
    return STATUS_OK;
}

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
#include "runtime/ranks.h"
#include "runtime/streams.h"

enum {
    PAGE_BYTES = 4096,
    PAGES_A_THREAD = 4096
};

struct Server {
    Arena arena;
    RunOptions options;
    Host host;
    EvalKeys keys;
    Ciphertexts request, response;
    void *resident_memory;
    Progress progress;
    Machine machine;
    PlanStatistics needs;
    Device devices[PLAN_MAX_DEVICES];        /* by rank */
    uint32_t first_device, end_device;       /* those that this process runs */
    ThreadPool *own_pools[PLAN_MAX_DEVICES]; /* by rank; NULL for a device that uses the host's */
    uint64_t resident_bytes;
    bool traced;         /* by this process, or by its job's rank 0 */
    ProfileRow *profile; /* [device_count][profile_row_count] */
    uint64_t batches_run;
    double created, setup_seconds, run_seconds;
};

/* Of an encoding in the process that runs devices [first, end). In bytes, rounded up so that the
 * next is aligned too. */
static uint64_t resident_size(const Server *server, uint32_t index, uint32_t first, uint32_t end) {
    const Plan *plan = server->machine.plan;
    const Encoding *encoding = &plan->encodings[index];
    for (uint32_t rank = first; rank < end && encoding->resident; rank++)
        if (server->needs.devices[rank].uses_encoding[index])
            return (encoding_words(plan, encoding) + 7) / 8 * 64;
    return 0;
}

static uint64_t resident_bytes(const Server *server, uint32_t first, uint32_t end) {
    uint64_t bytes = 0;
    for (uint32_t i = 0; i < server->machine.plan->encoding_count; i++)
        bytes = saturating_add(bytes, resident_size(server, i, first, end));
    return bytes;
}

static uint64_t arena_bytes(const Plan *plan, uint32_t rank) {
    return saturating_multiply(plan->devices[rank].arena_words, sizeof(uint64_t));
}

/* NULL for all of them. */
static const bool *keys_held(const Server *server, uint32_t rank) {
    bool all = !server->options.job || (server->options.every_key && rank == 0);
    return all ? NULL : server->needs.devices[rank].uses_key;
}

typedef struct {
    uint64_t keys, constants, work;
} MemoryNeed;

/* Adds the process that runs devices [first, end). */
static void add_process(const Server *server, uint32_t first, uint32_t end, MemoryNeed *need) {
    const Plan *plan = server->machine.plan;
    const Ring *ring = &plan->ring;
    uint32_t threads =
        server->options.threads ? server->options.threads : thread_pool_size(server->host.pool);
    need->keys +=
        keys_held(server, first) ? server->needs.devices[first].key_bytes : ring_key_bytes(ring);
    need->constants = saturating_add(need->constants, resident_bytes(server, first, end));
    need->work =
        saturating_add(need->work, ciphertexts_bytes(ring, &plan->packing, ROLE_REQUEST) +
                                       ciphertexts_bytes(ring, &plan->packing, ROLE_RESPONSE) +
                                       (end - first) * cpu_device_scratch_bytes(ring, threads));
    for (uint32_t rank = first; rank < end; rank++)
        need->work = saturating_add(need->work, arena_bytes(plan, rank));
}

/* In a job, for all the ranks on this machine. */
static Status check_memory(const Server *server, const Plan *plan) {
    Job *job = server->options.job;
    MemoryNeed need = {0};
    if (!job)
        add_process(server, 0, plan->device_count, &need);
    for (uint32_t rank = 0; job && rank < plan->device_count; rank++)
        if (job_shares_machine(job, rank))
            add_process(server, rank, rank + 1, &need);
    uint64_t total = saturating_add(need.work, saturating_add(need.keys, need.constants));
    FILE *out = server->options.progress;
    if (out) {
        fprintf(out, "devices: %u (cpu, %s kernels); threads in %s: %u\n", plan->device_count,
                rns_variant(server->host.rns), job ? "this MPI rank" : "all",
                thread_pool_size(server->host.pool));
        fprintf(out, "memory: %s (keys %s, constants %s, ciphertexts %s)\n",
                human_bytes(total).text, human_bytes(need.keys).text,
                human_bytes(need.constants).text, human_bytes(need.work).text);
    }
    TRY(host_check_memory("the plan", total));
    if (job)
        job_barrier(job); /* no rank allocates while another is still looking */
    return STATUS_OK;
}

static void touch_pages(void *arena, uint32_t thread, uint32_t begin, uint32_t end) {
    (void)thread;
    for (uint64_t page = begin; page < end; page++)
        ((volatile char *)arena)[page * PAGE_BYTES] = 0;
}

static Status create_device(Server *server, uint32_t rank) {
    const Plan *plan = server->machine.plan;
    Device *device = &server->devices[rank];
    device->machine = &server->machine;
    device->rank = rank;
    device->profile = server->profile + rank * profile_row_count(plan);
    ARENA_NEW(&server->arena, device->keys_used, plan->ring.key_count);
    ARENA_NEW(&server->arena, device->resident_used, plan->encoding_count);
    TRY(events_create(plan->devices[rank].event_count, &device->events));
    ThreadPool *pool = server->host.pool;
    if (server->options.threads && server->end_device - server->first_device > 1) {
        TRY(thread_pool_create(server->options.threads, &server->own_pools[rank]));
        pool = server->own_pools[rank];
    }
    TRY(cpu_device_create(&plan->ring, server->host.rns, pool, &device->backend));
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

static Status encode_resident(Server *server) {
    Machine *machine = &server->machine;
    const Plan *plan = machine->plan;
    uint32_t max_period = 1, first = server->first_device, end = server->end_device;
    for (uint32_t i = 0; i < plan->table_count; i++)
        max_period = max_u32(max_period, plan->tables[i].period);
    TRY(encoder_create(&server->arena, max_period, &machine->encoder));
    ARENA_NEW(&server->arena, machine->resident, plan->encoding_count);
    server->resident_bytes = resident_bytes(server, first, end);
    if (server->resident_bytes == 0)
        return STATUS_OK;

    TRY(memory_map(server->resident_bytes, &server->resident_memory));
    uint64_t *next = server->resident_memory;
    for (uint32_t i = 0; i < plan->encoding_count; i++) {
        uint64_t size = resident_size(server, i, first, end);
        if (size == 0)
            continue;
        machine->resident[i] = next;
        TRY(plaintexts_encode(plan, &machine->encoder, i, 0, machine->ops,
                              server->devices[first].backend, next));
        next += size / sizeof *next;
    }
    return STATUS_OK;
}

Status server_check_plan(const Plan *plan) {
    if (plan->shape_only)
        return status_error("the plan is shape-only: it has no weights, so it can be verified and "
                            "disassembled but not run; import a folder that has its weights");
    return STATUS_OK;
}

static Status create_host(Server *server) {
    const Plan *plan = server->machine.plan;
    RunOptions *options = &server->options;
    options->threads = min_u32(options->threads, THREAD_POOL_MAX_SIZE);
    server->first_device = options->job ? job_rank(options->job) : 0;
    server->end_device = options->job ? server->first_device + 1 : plan->device_count;
    uint32_t threads = options->threads * (server->end_device - server->first_device);
    if (options->job && !threads)
        threads = job_core_share(options->job);
    return host_create(&plan->ring, threads, &server->host);
}

static Status create_links(Server *server) {
    const RunOptions *options = &server->options;
    Transport *transport = &server->machine.transport;
    if (options->job)
        return transport_create_mpi(options->job, options->link_rate, transport);
    return transport_create_in_process(server->machine.plan->device_count, options->link_rate,
                                       transport);
}

static Status create_timelines(Server *server) {
    const Plan *plan = server->machine.plan;
    Trace *trace = server->options.trace;
    server->traced = trace != NULL;
    if (server->options.job)
        TRY(job_broadcast(server->options.job, &server->traced, sizeof server->traced));
    for (uint32_t rank = 0; server->traced && rank < plan->device_count; rank++)
        if (trace || rank == server->first_device)
            TRY(timeline_create(&server->arena, &plan->devices[rank],
                                &server->devices[rank].timeline));
    if (trace)
        stream_trace_name_tracks(trace, plan);
    return STATUS_OK;
}

static Status set_up(Server *server, uint64_t batch_count) {
    const Plan *plan = server->machine.plan;
    Arena *arena = &server->arena;
    job_note_phase(server->options.job, "setting up");
    TRY(server_check_plan(plan));
    TRY(plan_statistics(arena, plan, &server->needs));
    TRY(create_host(server));
    TRY(check_memory(server, plan));
    TRY(create_timelines(server));

    TRY(eval_keys_create(&plan->ring, keys_held(server, server->first_device), &server->keys));
    server->machine.keys = server->keys.words;
    TRY(ciphertexts_create(arena, &plan->ring, &plan->packing, ROLE_REQUEST, &server->request));
    TRY(ciphertexts_create(arena, &plan->ring, &plan->packing, ROLE_RESPONSE, &server->response));
    TRY(progress_create(arena, plan, server->options.progress, batch_count, &server->progress));
    TRY(create_links(server));
    ARENA_NEW(arena, server->profile, plan->device_count * profile_row_count(plan));
    for (uint32_t rank = server->first_device; rank < server->end_device; rank++)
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
                                .progress = &server->progress,
                                .job = options->job};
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
        thread_pool_destroy(server->own_pools[rank]);
        events_destroy(server->devices[rank].events);
    }
    if (server->machine.transport.state)
        server->machine.transport.ops->destroy(server->machine.transport.state);
    memory_unmap(server->resident_memory, server->resident_bytes);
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

void server_share_keys(Server *server) {
    ranks_share_keys(server->options.job, server->machine.plan, &server->needs, &server->keys);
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

/* `shift` turns this process's clock into the trace's. */
static void trace_batch(Server *server, double shift) {
    const Plan *plan = server->machine.plan;
    for (uint32_t rank = server->first_device; rank < server->end_device; rank++)
        timeline_shift(&server->devices[rank].timeline, shift);
    for (uint32_t rank = 0; rank < plan->device_count; rank++) {
        const Timeline *timeline = &server->devices[rank].timeline;
        if (server->options.job)
            ranks_collect(server->options.job, rank, timeline->streams[STREAM_COMPUTE],
                          timeline->count * sizeof(Interval));
        if (server->options.trace)
            timeline_write(timeline, server->options.trace, plan, rank);
    }
}

static Status run_devices(Server *server) {
    return streams_run(&server->devices[server->first_device],
                       server->end_device - server->first_device);
}

/* A failure ends the job here, while the memory of unfinished transfers is still mapped. */
static void run_rank(Server *server, Job *job) {
    LayerFollower follower;
    ranks_follow_layers(&follower, job, &server->progress);
    Status status = run_devices(server);
    if (status)
        job_abort(job, status);
    job_note_phase(job, "gathering the response");
    job_barrier(job);
    ranks_stop_following(&follower);
    ranks_gather_response(job, server->machine.plan, &server->response);
}

Status server_run(Server *server) {
    const Plan *plan = server->machine.plan;
    Job *job = server->options.job;
    for (uint32_t rank = server->first_device; server->options.poison && rank < server->end_device;
         rank++)
        poison(server->devices[rank].arena, plan->devices[rank].arena_words);
    memcpy(server->response.sealed_lengths, server->request.sealed_lengths,
           server->request.sealed_bytes);
    if (job)
        job_barrier(job);

    double start = clock_seconds(), earlier_seconds = server->run_seconds;
    if (server->batches_run == 0)
        server->setup_seconds = start - server->created;
    progress_start_batch(&server->progress, server->batches_run++, earlier_seconds);
    if (job)
        run_rank(server, job);
    else
        TRY(run_devices(server));
    server->run_seconds += clock_seconds() - start;
    if (server->traced) {
        if (job)
            TRY(job_broadcast(job, &earlier_seconds, sizeof earlier_seconds));
        trace_batch(server, earlier_seconds - start);
    }
    return STATUS_OK;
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

static void collect_counts(const Server *server, Job *job, RunStats *stats) {
    size_t rows = profile_row_count(server->machine.plan);
    job_note_phase(job, "gathering the statistics");
    for (uint32_t rank = 0; rank < stats->device_count; rank++) {
        uint64_t peak = stats->process_peak_bytes;
        ranks_collect(job, rank, &peak, sizeof peak);
        if (peak > stats->process_peak_bytes)
            stats->process_peak_bytes = peak;
        ranks_collect(job, rank, &stats->devices[rank], sizeof(DeviceStats));
        ranks_collect(job, rank, server->profile + rank * rows, rows * sizeof(ProfileRow));
    }
}

Status server_report(const Server *server, RunStats *stats) {
    const Plan *plan = server->machine.plan;
    RunStats counted = {.seconds = server->run_seconds,
                        .setup_seconds = server->setup_seconds,
                        .backend = "cpu",
                        .kernels = rns_variant(server->host.rns),
                        .process_peak_bytes = memory_peak(),
                        .device_count = plan->device_count};
    for (uint32_t rank = server->first_device; rank < server->end_device; rank++)
        counted.devices[rank] = device_stats(plan, &server->devices[rank]);
    if (server->options.job)
        collect_counts(server, server->options.job, &counted);
    if (stats)
        *stats = counted;
    if (server->options.profile)
        return profile_print(plan, server->profile, server->options.profile);
    return STATUS_OK;
}

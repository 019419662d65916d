#include "runtime/server.h"

#include <stdlib.h>
#include <string.h>

#include "base/integers.h"
#include "base/memory.h"
#include "base/units.h"
#include "plans/saturating.h"
#include "runtime/engine.h"
#include "runtime/ranks.h"

struct Server {
    Site site;
    const Engine *engine;
    EngineState *state;
    Progress progress;
    bool traced;         /* by this process, or by its job's rank 0 */
    ProfileRow *profile; /* [device_count][profile_row_count] */
    uint64_t batches_run;
    double created, setup_seconds, run_seconds;
    double batch_seconds; /* of this request's finished batches, with their pauses at cuts */
    bool holds_line;      /* of the layer that the last step ended with */
    bool failed;
};

/* NULL for all of them. */
static const bool *keys_held(const Server *server, uint32_t rank) {
    bool all = !server->site.options.job || (server->site.options.every_key && rank == 0);
    return all ? NULL : server->site.needs.devices[rank].uses_key;
}

/* Adds the process that runs devices [first, end). */
static Status add_process(const Server *server, uint32_t first, uint32_t end, MemoryNeed *need) {
    const Plan *plan = server->site.machine.plan;
    const Ring *ring = &plan->ring;
    need->keys += keys_held(server, first) ? server->site.needs.devices[first].key_bytes
                                           : ring_key_bytes(ring);
    need->work =
        saturating_add(need->work, ciphertexts_bytes(ring, &plan->packing, ROLE_REQUEST) +
                                       ciphertexts_bytes(ring, &plan->packing, ROLE_RESPONSE));
    return server->engine->add_memory(&server->site, first, end, need);
}

/* In a job, for all the ranks on this machine. */
static Status check_memory(const Server *server, const Plan *plan) {
    Job *job = server->site.options.job;
    MemoryNeed need = {0};
    if (!job)
        TRY(add_process(server, 0, plan->device_count, &need));
    for (uint32_t rank = 0; job && rank < plan->device_count; rank++)
        if (job_shares_machine(job, rank))
            TRY(add_process(server, rank, rank + 1, &need));
    uint64_t total = saturating_add(need.work, saturating_add(need.keys, need.constants));
    FILE *out = server->site.options.progress;
    if (out) {
        fprintf(out, "devices: %u (%s, %s kernels); threads in %s: %u\n", plan->device_count,
                server->engine->name, server->engine->kernels(&server->site),
                job ? "this MPI rank" : "all", thread_pool_size(server->site.host.pool));
        fprintf(out, "memory: %s (keys %s, constants %s, ciphertexts %s)\n",
                human_bytes(total).text, human_bytes(need.keys).text,
                human_bytes(need.constants).text, human_bytes(need.work).text);
    }
    TRY(host_check_memory("the plan", total));
    if (job)
        job_barrier(job); /* no rank allocates while another is still looking */
    return STATUS_OK;
}

static Status find_held_bases(Arena *arena, const Plan *plan, Device *device) {
    device->held_bases = plan->ring.bases;
    if (plan->split.kind != SPLIT_LIMBS)
        return STATUS_OK;
    Basis *held;
    ARENA_NEW(arena, held, plan->ring.basis_count);
    for (uint32_t i = 0; i < plan->ring.basis_count; i++)
        held[i] = share_basis(device_share(device), &plan->ring.bases[i]);
    device->held_bases = held;
    return STATUS_OK;
}

static Status create_device(Server *server, uint32_t rank) {
    const Plan *plan = server->site.machine.plan;
    Device *device = &server->site.devices[rank];
    device->machine = &server->site.machine;
    device->rank = rank;
    device->profile = server->profile + rank * profile_row_count(plan);
    ARENA_NEW(&server->site.arena, device->keys_used, plan->ring.key_count);
    ARENA_NEW(&server->site.arena, device->resident_used, plan->encoding_count);
    TRY(find_held_bases(&server->site.arena, plan, device));
    return events_create(plan->devices[rank].event_count, &device->events);
}

static Status create_encoder(Site *site) {
    const Plan *plan = site->machine.plan;
    uint32_t max_period = 1;
    for (uint32_t i = 0; i < plan->table_count; i++)
        max_period = max_u32(max_period, plan->tables[i].period);
    return encoder_create(&site->arena, max_period, &site->machine.encoder);
}

Status server_check_plan(const Plan *plan) {
    if (plan->shape_only)
        return status_error("the plan is shape-only: it has no weights, so it can be simulated "
                            "and inspected but not run; import a folder that has its weights");
    return STATUS_OK;
}

static Status create_host(Server *server) {
    const Plan *plan = server->site.machine.plan;
    RunOptions *options = &server->site.options;
    options->threads = min_u32(options->threads, THREAD_POOL_MAX_SIZE);
    server->site.first_device = options->job ? job_rank(options->job) : 0;
    server->site.end_device = options->job ? server->site.first_device + 1 : plan->device_count;
    uint32_t threads = options->threads * (server->site.end_device - server->site.first_device);
    if (options->job && !threads)
        threads = job_core_share(options->job);
    return host_create(&plan->ring, threads, &server->site.host);
}

static Status create_timelines(Server *server) {
    const Plan *plan = server->site.machine.plan;
    Trace *trace = server->site.options.trace;
    server->traced = trace != NULL;
    if (server->site.options.job)
        TRY(job_broadcast(server->site.options.job, &server->traced, sizeof server->traced));
    for (uint32_t rank = 0; server->traced && rank < plan->device_count; rank++)
        if (trace || rank == server->site.first_device)
            TRY(timeline_create(&server->site.arena, &plan->devices[rank],
                                &server->site.devices[rank].timeline));
    if (trace)
        stream_trace_name_tracks(trace, plan);
    return STATUS_OK;
}

static Status set_up(Server *server, uint64_t batch_count) {
    const Plan *plan = server->site.machine.plan;
    Arena *arena = &server->site.arena;
    job_note_phase(server->site.options.job, "setting up");
    TRY(server_check_plan(plan));
    TRY(plan_statistics(arena, plan, &server->site.needs));
    TRY(create_host(server));
    TRY(check_memory(server, plan));
    TRY(create_timelines(server));

    const bool *keys = keys_held(server, server->site.first_device);
    SplitShare key_share = {keys ? plan->split : (PlanSplit){0}, server->site.first_device};
    TRY(eval_keys_create_share(&plan->ring, keys, key_share, &server->site.keys));
    TRY(ciphertexts_create(arena, &plan->ring, &plan->packing, ROLE_REQUEST,
                           &server->site.request));
    TRY(ciphertexts_create(arena, &plan->ring, &plan->packing, ROLE_RESPONSE,
                           &server->site.response));
    TRY(progress_create(arena, plan, server->site.options.progress, batch_count,
                        &server->progress));
    TRY(create_encoder(&server->site));
    ARENA_NEW(arena, server->profile, plan->device_count * profile_row_count(plan));
    for (uint32_t rank = server->site.first_device; rank < server->site.end_device; rank++)
        TRY(create_device(server, rank));
    return server->engine->create(&server->site, &server->state);
}

Status server_create(const Plan *plan, const RunOptions *options, uint64_t batch_count,
                     Server **out) {
    *out = NULL;
    Server *server = calloc(1, sizeof *server);
    if (!server)
        return status_out_of_memory();
    server->site.options = *options;
    server->engine = options->engine ? options->engine : &cpu_engine;
    server->created = clock_seconds();
    server->site.machine = (Machine){.plan = plan,
                                     .request = &server->site.request,
                                     .response = &server->site.response,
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
    const Plan *plan = server->site.machine.plan;
    if (server->state)
        server->engine->destroy(server->state);
    for (uint32_t rank = 0; rank < plan->device_count; rank++)
        events_destroy(server->site.devices[rank].events);
    if (server->site.machine.transport.state)
        server->site.machine.transport.ops->destroy(server->site.machine.transport.state);
    eval_keys_destroy(&server->site.keys);
    host_destroy(&server->site.host);
    arena_release(&server->site.arena);
    free(server);
}

const Plan *server_plan(const Server *server) {
    return server->site.machine.plan;
}

const char *server_backend(const Server *server) {
    return server->engine->name;
}

const Host *server_host(const Server *server) {
    return &server->site.host;
}

EvalKeys *server_keys(Server *server) {
    return &server->site.keys;
}

void server_share_keys(Server *server) {
    ranks_share_keys(server->site.options.job, server->site.machine.plan, &server->site.needs,
                     &server->site.keys);
}

Ciphertexts *server_request(Server *server) {
    return &server->site.request;
}

Ciphertexts *server_response(Server *server) {
    return &server->site.response;
}

/* `shift` turns this process's clock into the trace's. */
static void trace_span(Server *server, double shift) {
    const Plan *plan = server->site.machine.plan;
    for (uint32_t rank = server->site.first_device; rank < server->site.end_device; rank++)
        timeline_shift(&server->site.devices[rank].timeline, shift);
    for (uint32_t rank = 0; rank < plan->device_count; rank++) {
        const Timeline *timeline = &server->site.devices[rank].timeline;
        if (server->site.options.job)
            ranks_collect(server->site.options.job, rank, timeline->streams[STREAM_COMPUTE],
                          timeline->count * sizeof(Interval));
        if (server->site.options.trace)
            timeline_write(timeline, server->site.options.trace, plan, rank,
                           &server->site.machine.span);
    }
}

/* A failure ends the job here, while the memory of unfinished transfers is still mapped. */
static void run_rank(Server *server, Job *job) {
    LayerFollower follower;
    ranks_follow_layers(&follower, job, &server->progress, &server->site.machine.span);
    Status status = server->engine->run(server->state);
    if (status)
        job_abort(job, status);
    job_note_phase(job, "waiting for the other ranks");
    job_barrier(job);
    ranks_stop_following(&follower);
}

static Status note_failure(Server *server, Status status) {
    server->failed |= status != STATUS_OK;
    return status;
}

bool server_failed(const Server *server) {
    return server->failed;
}

void server_start_request(Server *server, uint64_t batch_count) {
    server->progress.batch_count = batch_count;
    server->progress.skipped = server->batch_seconds = 0;
    server->batches_run = 0;
}

Status server_start_batch(Server *server) {
    TRY(note_failure(server, server->engine->prepare(server->state)));
    memcpy(server->site.response.sealed_lengths, server->site.request.sealed_lengths,
           server->site.request.sealed_bytes);
    server->site.machine.span = (Span){0};
    server->holds_line = false;
    if (server->site.options.job)
        job_barrier(server->site.options.job);
    if (server->batches_run == 0)
        server->setup_seconds = clock_seconds() - server->created;
    progress_start_batch(&server->progress, server->batches_run++, server->batch_seconds);
    return STATUS_OK;
}

static void advance_span(Machine *machine, const Cut *cut) {
    machine->span.from = machine->span.until;
    machine->span.until = cut ? *cut : cut_at_end(machine->plan);
}

void server_skip_to(Server *server, const Cut *cut) {
    advance_span(&server->site.machine, cut);
    progress_skip(&server->progress, server->site.machine.span.until.layer);
}

static Status run_span(Server *server, bool last) {
    Job *job = server->site.options.job;
    double start = clock_seconds(), earlier_seconds = server->run_seconds;
    if (job)
        run_rank(server, job);
    else
        TRY(server->engine->run(server->state));
    if (job && last) {
        job_note_phase(job, "gathering the response");
        ranks_gather_response(job, server->site.machine.plan, &server->site.response);
    }
    server->run_seconds += clock_seconds() - start;
    if (last)
        server->batch_seconds += clock_seconds() - server->progress.started;
    if (server->traced) {
        if (job)
            TRY(job_broadcast(job, &earlier_seconds, sizeof earlier_seconds));
        trace_span(server, earlier_seconds - start);
    }
    return STATUS_OK;
}

Status server_run_to(Server *server, const Cut *cut) {
    Machine *machine = &server->site.machine;
    if (server->holds_line)
        progress_finish_layer(&server->progress, machine->span.until.layer);
    server->holds_line = cut != NULL;
    if (cut)
        progress_hold_layer(&server->progress, cut->layer);
    advance_span(machine, cut);
    return note_failure(server, run_span(server, !cut));
}

Status server_run(Server *server) {
    TRY(server_start_batch(server));
    return server_run_to(server, NULL);
}

Status server_read_arena(Server *server, uint32_t rank, uint64_t offset, uint64_t *words,
                         uint64_t count) {
    const uint64_t *place = server->site.devices[rank].arena + offset;
    return note_failure(server,
                        server->engine->copy(server->state, rank, words, place, count, false));
}

Status server_write_arena(Server *server, uint32_t rank, uint64_t offset, const uint64_t *words,
                          uint64_t count) {
    uint64_t *place = server->site.devices[rank].arena + offset;
    return note_failure(server,
                        server->engine->copy(server->state, rank, place, words, count, true));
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
        words += device->keys_used[i]
                     ? share_key_words(device_share(device), &plan->ring, &plan->ring.keys[i])
                     : 0;
    for (uint32_t i = 0; i < plan->encoding_count; i++)
        words += device->resident_used[i] ? encoding_words(plan, &plan->encodings[i]) : 0;
    stats.peak_bytes = words * sizeof(uint64_t);
    return stats;
}

static void collect_counts(const Server *server, Job *job, RunStats *stats) {
    size_t rows = profile_row_count(server->site.machine.plan);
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
    const Plan *plan = server->site.machine.plan;
    RunStats counted = {.seconds = server->run_seconds,
                        .setup_seconds = server->setup_seconds,
                        .backend = server->engine->name,
                        .kernels = server->engine->kernels(&server->site),
                        .process_peak_bytes = memory_peak(),
                        .device_count = plan->device_count};
    for (uint32_t rank = server->site.first_device; rank < server->site.end_device; rank++)
        counted.devices[rank] = device_stats(plan, &server->site.devices[rank]);
    if (server->site.options.job)
        collect_counts(server, server->site.options.job, &counted);
    if (stats)
        *stats = counted;
    if (server->site.options.profile)
        return profile_print(plan, server->profile, server->site.options.profile);
    return STATUS_OK;
}

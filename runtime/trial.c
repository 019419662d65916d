#include "runtime/trial.h"

#include "base/integers.h"
#include "base/units.h"
#include "runtime/client/keygen.h"
#include "runtime/ranks.h"

/* In a job, `batch_count` becomes rank 0's. */
static Status create_server(const Plan *plan, const RunOptions *options, uint64_t *batch_count,
                            Server **out) {
    RunOptions with_keys = *options;
    with_keys.every_key = true;
    if (options->job)
        TRY(job_broadcast(options->job, batch_count, sizeof *batch_count));
    return server_create(plan, &with_keys, *batch_count, out);
}

Status trial_create(const Plan *plan, const RunOptions *options, uint64_t batch_count, Trial *out) {
    *out = (Trial){0};
    out->job = options->job;
    TRY(create_server(plan, options, &batch_count, &out->server));
    job_note_phase(out->job, "making keys");
    const Host *host = server_host(out->server);
    double start = clock_seconds();
    TRY(secret_generate(&plan->ring, plan->client_id, &out->secret));
    TRY(keygen_to_memory(host, &out->secret, server_keys(out->server)));
    if (options->progress)
        fprintf(options->progress, "throw-away keys: %u, made in %s\n", plan->ring.key_count,
                human_seconds(clock_seconds() - start).text);
    if (out->job)
        server_share_keys(out->server);
    return client_create(&out->arena, host, &plan->packing, &out->secret, &out->client);
}

void trial_destroy(Trial *trial) {
    secret_destroy(&trial->secret);
    server_destroy(trial->server);
    arena_release(&trial->arena);
    *trial = (Trial){0};
}

Status trial_run_batch(Trial *trial, const Sequence *texts, uint32_t text_count, Arena *arena,
                       Answer *answers) {
    uint64_t number = trial->batches_run++;
    TRY(client_encrypt(&trial->client, number, texts, text_count, server_request(trial->server)));
    if (trial->job)
        ranks_share_request(trial->job, server_host(trial->server)->ring,
                            server_request(trial->server));
    TRY(server_run(trial->server));
    return client_decrypt(&trial->client, number, server_response(trial->server), arena, answers,
                          &text_count);
}

Status trial_run(Arena *arena, const Plan *plan, const RunOptions *options, const Sequence *texts,
                 uint32_t text_count, Answer *answers, RunStats *stats) {
    for (uint32_t i = 0; i < text_count; i++)
        TRY(status_context(client_check_text(&plan->packing, &texts[i]), "text %u", i + 1));
    uint32_t batch = plan->packing.layout.batch;
    Trial trial;
    Status status = trial_create(plan, options, ceil_div(text_count, batch), &trial);
    for (uint32_t first = 0; first < text_count && !status; first += batch)
        status = trial_run_batch(&trial, texts + first, min_u32(batch, text_count - first), arena,
                                 answers + first);
    if (!status)
        status = server_report(trial.server, stats);
    trial_destroy(&trial);
    return status;
}

Status trial_assist(const Plan *plan, const RunOptions *options, RunStats *stats) {
    uint64_t batch_count = 0;
    Server *server;
    TRY(create_server(plan, options, &batch_count, &server));
    job_note_phase(options->job, "receiving keys");
    server_share_keys(server);
    Status status = STATUS_OK;
    for (uint64_t i = 0; i < batch_count && !status; i++) {
        job_note_phase(options->job, "receiving the request");
        ranks_share_request(options->job, &plan->ring, server_request(server));
        status = server_run(server);
    }
    if (!status)
        status = server_report(server, stats);
    server_destroy(server);
    return status;
}

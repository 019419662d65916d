#include "runtime/trial.h"

#include "base/integers.h"
#include "base/units.h"
#include "runtime/client/keygen.h"

Status trial_create(const Plan *plan, const RunOptions *options, uint64_t batch_count, Trial *out) {
    *out = (Trial){0};
    TRY(server_create(plan, options, batch_count, &out->server));
    const Host *host = server_host(out->server);
    double start = clock_seconds();
    TRY(secret_generate(&plan->ring, plan->client_id, &out->secret));
    TRY(keygen_to_memory(host, &out->secret, server_keys(out->server)));
    if (options->progress)
        fprintf(options->progress, "throw-away keys: %u, made in %s\n", plan->ring.key_count,
                human_seconds(clock_seconds() - start).text);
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

#include <string.h>

#include "base/file.h"
#include "base/path.h"
#include "runtime/cli/answers.h"
#include "runtime/cli/run/modes.h"
#include "runtime/client/batches.h"
#include "runtime/mpi/job.h"
#include "runtime/trial.h"

static Status read_client_file(Arena *arena, const Plan *plan, const char *plan_path,
                               ClientFile *file) {
    const char *path = path_with_extension(arena, plan_path, ".client");
    if (!path)
        return status_out_of_memory();
    if (!file_exists(path))
        return status_error("%s is missing; to try a plan, keep the client file that aegisc wrote "
                            "beside it",
                            path);
    TRY(client_file_read(arena, path, file));
    if (memcmp(file->id, plan->client_id, PLAN_ID_BYTES) != 0)
        return status_error("%s was not compiled with %s; compile the model again to get both",
                            path, plan_path);
    return STATUS_OK;
}

static Status try_batch(Trial *trial, const ClientFile *file, const Batches *batches, bool json,
                        Trust *trust, Arena *arena) {
    Sequence *texts;
    uint32_t count;
    TRY(batches_get(batches, trial->batches_run, arena, &texts, &count));
    Answer *answers;
    ARENA_NEW(arena, answers, count);
    TRY(trial_run_batch(trial, texts, count, arena, answers));
    return answers_print(file, answers, count, json, trust);
}

Status try_inputs(Arena *arena, const Plan *plan, const char *plan_path, const RunOptions *options,
                  const InputOptions *inputs, bool json, Trust *trust, RunStats *stats) {
    if (!job_leads(options->job))
        return trial_assist(plan, options, stats);
    job_note_phase(options->job, "reading the input");
    ClientFile file;
    TRY(read_client_file(arena, plan, plan_path, &file));
    /* The plan's packing is the one that the trial uses, whatever a forged id may claim. */
    if (file.label_count != plan->packing.output.features.width)
        file.label_count = 0;
    file.packing = plan->packing;
    Batches batches;
    TRY(batches_open(arena, inputs, &file, stderr, &batches));

    Trial trial;
    Status status = trial_create(plan, options, batches.count, &trial);
    trial.client.noisy_bits = file.noisy_bits;
    while (!status && trial.batches_run < batches.count) {
        Arena batch_arena = {0};
        status = try_batch(&trial, &file, &batches, json, trust, &batch_arena);
        arena_release(&batch_arena);
    }
    if (!status)
        status = server_report(trial.server, stats);
    trial_destroy(&trial);
    return status;
}

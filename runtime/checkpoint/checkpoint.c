/* A file is removed only when all that replaces it is on the disk, so a kill at any moment leaves a
 * complete set. */
#include "runtime/checkpoint/checkpoint.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#include "base/file.h"
#include "runtime/mpi/job.h"
#include "runtime/ranks.h"

#define EXTENSION ".checkpoint"

enum {
    LONGEST_NAME = 96
};

struct Checkpoint {
    Arena arena;
    const char *folder;
    int lock; /* the folder's descriptor, or -1 */
    Job *job;
    FILE *progress;
    const Plan *plan;
    uint32_t first_device, end_device; /* those that this process runs */
    Cut *cuts;
    uint32_t cut_count;
    BatchPlace place;
};

typedef struct {
    char text[PATH_MAX];
} Path;

/* Batches and layers count from 1, as in the progress lines. */
static Path response_path(const Checkpoint *checkpoint, uint64_t batch) {
    Path path;
    snprintf(path.text, sizeof path.text, "%s/batch%" PRIu64 EXTENSION, checkpoint->folder,
             batch + 1);
    return path;
}

static Path device_path(const Checkpoint *checkpoint, const Cut *cut, uint32_t rank) {
    Path path;
    snprintf(path.text, sizeof path.text, "%s/batch%" PRIu64 "-layer%u-device%u" EXTENSION,
             checkpoint->folder, checkpoint->place.batch + 1, cut->layer + 1, rank);
    return path;
}

/* Where a file system has no locks, two runs can spoil each other's files, but never an answer. */
static Status lock_folder(Checkpoint *checkpoint) {
    checkpoint->lock = open(checkpoint->folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (checkpoint->lock >= 0 && flock(checkpoint->lock, LOCK_EX | LOCK_NB) && errno == EWOULDBLOCK)
        return status_error("another run is using the checkpoint folder '%s'; wait for it, or "
                            "choose another folder",
                            checkpoint->folder);
    return STATUS_OK;
}

static Status prepare_folder(Checkpoint *checkpoint) {
    if (!*checkpoint->folder || strlen(checkpoint->folder) >= PATH_MAX - LONGEST_NAME)
        return status_error("the name of the checkpoint folder is empty or too long");
    TRY(folder_create(checkpoint->folder));
    if (job_leads(checkpoint->job))
        TRY(lock_folder(checkpoint));
    const char **paths;
    size_t count;
    TRY(folder_list(&checkpoint->arena, checkpoint->folder, EXTENSION, &paths, &count));
    for (size_t i = 0; i < count; i++)
        TRY(checkpoint_file_check(paths[i], &checkpoint->place.run));
    TRY(output_check(response_path(checkpoint, 0).text, OUTPUT_DEFAULT));
    if (checkpoint->job)
        job_barrier(checkpoint->job); /* no rank writes while another is still looking */
    return STATUS_OK;
}

Status checkpoint_open(const char *folder, const Plan *plan, const RunOptions *options,
                       const RunId *run, Checkpoint **out) {
    *out = NULL;
    Checkpoint *checkpoint = malloc(sizeof *checkpoint);
    if (!checkpoint)
        return status_out_of_memory();
    Job *job = options->job;
    *checkpoint = (Checkpoint){.folder = folder,
                               .lock = -1,
                               .job = job,
                               .progress = options->progress,
                               .plan = plan,
                               .first_device = job ? job_rank(job) : 0,
                               .end_device = job ? job_rank(job) + 1 : plan->device_count,
                               .place.run = *run};
    Status status = prepare_folder(checkpoint);
    if (!status)
        status =
            cuts_after_layers(&checkpoint->arena, plan, &checkpoint->cuts, &checkpoint->cut_count);
    if (status)
        checkpoint_close(checkpoint);
    else
        *out = checkpoint;
    return status;
}

void checkpoint_close(Checkpoint *checkpoint) {
    if (!checkpoint)
        return;
    if (checkpoint->lock >= 0)
        close(checkpoint->lock);
    arena_release(&checkpoint->arena);
    free(checkpoint);
}

static Status remove_file(const char *path) {
    if (unlink(path) && errno != ENOENT)
        return status_error("cannot remove '%s': %s", path, strerror(errno));
    return STATUS_OK;
}

/* Those of this batch at its first `count` cuts, once every rank has saved something later. */
static Status remove_devices(const Checkpoint *checkpoint, uint32_t count) {
    if (checkpoint->job)
        job_barrier(checkpoint->job);
    for (uint32_t i = 0; i < count; i++)
        for (uint32_t rank = checkpoint->first_device; rank < checkpoint->end_device; rank++)
            TRY(remove_file(device_path(checkpoint, &checkpoint->cuts[i], rank).text));
    return STATUS_OK;
}

static bool is_saved(const Checkpoint *checkpoint, const Cut *cut) {
    bool saved = true;
    for (uint32_t rank = checkpoint->first_device; rank < checkpoint->end_device; rank++)
        saved &= file_exists(device_path(checkpoint, cut, rank).text);
    return ranks_agree(checkpoint->job, saved);
}

static void skip_to(const Checkpoint *checkpoint, const Cut *cut) {
    server_skip_to(checkpoint->place.server, cut);
    if (!checkpoint->progress)
        return;
    uint64_t number = checkpoint->place.batch + 1;
    if (cut)
        fprintf(checkpoint->progress, "resuming batch %" PRIu64 " after layer %u/%u (%s)\n", number,
                cut->layer + 1, checkpoint->plan->layer_count,
                checkpoint->plan->layers[cut->layer].name);
    else
        fprintf(checkpoint->progress, "resuming after batch %" PRIu64 "\n", number);
}

/* Loads the latest cut that every device has saved, if any. `*passed` counts the cuts up to it. */
static Status resume(const Checkpoint *checkpoint, uint32_t *passed) {
    *passed = checkpoint->cut_count;
    while (*passed > 0 && !is_saved(checkpoint, &checkpoint->cuts[*passed - 1]))
        --*passed;
    if (*passed == 0)
        return STATUS_OK;
    const Cut *cut = &checkpoint->cuts[*passed - 1];
    for (uint32_t rank = checkpoint->first_device; rank < checkpoint->end_device; rank++)
        TRY(checkpoint_read_device(device_path(checkpoint, cut, rank).text, &checkpoint->place, cut,
                                   rank));
    if (checkpoint->job)
        job_barrier(checkpoint->job); /* the ranks start their clocks together */
    skip_to(checkpoint, cut);
    return STATUS_OK;
}

static Status compute_response(const Checkpoint *checkpoint, const char *path) {
    uint32_t passed;
    TRY(resume(checkpoint, &passed));
    for (; passed < checkpoint->cut_count; passed++) {
        const Cut *cut = &checkpoint->cuts[passed];
        TRY(server_run_to(checkpoint->place.server, cut));
        job_note_phase(checkpoint->job, "saving a checkpoint");
        for (uint32_t rank = checkpoint->first_device; rank < checkpoint->end_device; rank++)
            TRY(checkpoint_write_device(device_path(checkpoint, cut, rank).text, &checkpoint->place,
                                        cut, rank));
        TRY(remove_devices(checkpoint, passed));
    }
    TRY(server_run_to(checkpoint->place.server, NULL));
    job_note_phase(checkpoint->job, "saving a checkpoint");
    return job_leads(checkpoint->job) ? checkpoint_write_response(path, &checkpoint->place)
                                      : STATUS_OK;
}

static Status load_response(const Checkpoint *checkpoint, const char *path) {
    if (job_leads(checkpoint->job))
        TRY(checkpoint_read_response(path, &checkpoint->place));
    skip_to(checkpoint, NULL);
    return STATUS_OK;
}

Status checkpoint_run_batch(Checkpoint *checkpoint, Server *server) {
    checkpoint->place.server = server;
    TRY(server_start_batch(server));
    job_note_phase(checkpoint->job, "loading a checkpoint");
    Path path = response_path(checkpoint, checkpoint->place.batch);
    bool finished =
        ranks_agree(checkpoint->job, !job_leads(checkpoint->job) || file_exists(path.text));
    TRY((finished ? load_response : compute_response)(checkpoint, path.text));
    TRY(remove_devices(checkpoint, checkpoint->cut_count));
    checkpoint->place.batch++;
    return STATUS_OK;
}

Status checkpoint_clear(Checkpoint *checkpoint) {
    while (job_leads(checkpoint->job) && checkpoint->place.batch > 0)
        TRY(remove_file(response_path(checkpoint, --checkpoint->place.batch).text));
    return STATUS_OK;
}

#include "runtime/backend_choice.h"

#include "runtime/ranks.h"

const char *const BACKEND_NAMES[] = {"auto", "cpu", "cuda", NULL};

typedef struct {
    char text[512]; /* empty if there is none */
} Obstacle;

/* Leaves every rank with that of the lowest rank that has one. */
static Status share_obstacle(Job *job, Obstacle *obstacle) {
    for (uint32_t rank = 1; rank < job_size(job); rank++) {
        Obstacle theirs = *obstacle;
        ranks_collect(job, rank, &theirs, sizeof theirs);
        if (job_leads(job) && !*obstacle->text && *theirs.text)
            snprintf(obstacle->text, sizeof obstacle->text, "on rank %u, %.480s", rank,
                     theirs.text);
    }
    return job_broadcast(job, obstacle, sizeof *obstacle);
}

Status backend_choose(BackendChoice choice, const Engine *cuda, const Plan *plan,
                      RunOptions *options) {
    if (options->job)
        TRY(job_check_same(options->job, &choice, sizeof choice,
                           "its --backend differs from rank 0's; give every rank the same"));
    options->engine = choice == BACKEND_CPU ? &cpu_engine : cuda;
    Status status = options->engine->check(plan, options);
    if (choice != BACKEND_AUTO)
        return status_context(status, "--backend %s", options->engine->name);

    Obstacle obstacle = {""};
    if (status)
        snprintf(obstacle.text, sizeof obstacle.text, "%s", status_message(status));
    status_free(status);
    if (options->job)
        TRY(share_obstacle(options->job, &obstacle));
    if (!*obstacle.text)
        return STATUS_OK;
    options->engine = &cpu_engine;
    if (options->progress)
        fprintf(options->progress, "using the CPU: %s\n", obstacle.text);
    return STATUS_OK;
}

#include "base/file.h"
#include "base/integers.h"
#include "base/overwrite.h"
#include "base/path.h"
#include "runtime/cli/run/modes.h"
#include "runtime/ranks.h"
#include "runtime/service.h"

typedef struct {
    const char *const *requests, *const *responses;
    size_t count;
} Work;

/* Each response takes its request's name. */
static Status list_folder(Arena *arena, const ServePaths *paths, bool writes, Work *work) {
    if (paths->checkpoint)
        return status_error("--checkpoint takes one request, and %s is a folder", paths->request);
    const char **requests, **responses;
    TRY(folder_list(arena, paths->request, ".ct", &requests, &work->count));
    if (work->count == 0)
        return status_error("the folder %s holds no requests; their names end in .ct",
                            paths->request);
    if (writes)
        TRY(folder_create(paths->response));
    ARENA_NEW(arena, responses, work->count);
    for (size_t i = 0; i < work->count; i++) {
        responses[i] = path_join(arena, paths->response, path_name(requests[i]));
        if (!responses[i])
            return status_out_of_memory();
        const char *const inputs[] = {requests[i], paths->keys};
        if (writes)
            TRY(overwrite_check(responses[i], inputs, COUNT_OF(inputs)));
    }
    work->requests = requests;
    work->responses = responses;
    return STATUS_OK;
}

Status serve_requests(Arena *arena, const Plan *plan, const RunOptions *options,
                      const ServePaths *paths, RunStats *stats) {
    Work work = {&paths->request, &paths->response, 1};
    if (file_is_folder(paths->request))
        TRY(list_folder(arena, paths, job_leads(options->job), &work));
    if (options->job)
        TRY(job_check_same(options->job, &work.count, sizeof work.count, REQUEST_DIFFERS));
    Service service = {.plan = plan, .options = *options, .keys_path = paths->keys};
    Status status = STATUS_OK;
    for (size_t i = 0; i < work.count && !status; i++) {
        if (work.count > 1 && options->progress)
            fprintf(options->progress, "request %zu/%zu: %s\n", i + 1, work.count,
                    work.requests[i]);
        status = service_answer(&service, work.requests[i], work.responses[i], paths->checkpoint);
    }
    if (!status)
        status = server_report(service.server, stats);
    service_stop(&service);
    return status;
}

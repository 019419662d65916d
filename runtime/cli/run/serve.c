#include "base/units.h"
#include "runtime/ciphertext_file.h"
#include "runtime/cli/run/modes.h"
#include "runtime/ranks.h"
#include "runtime/server.h"

static Status load_keys(Server *server, const RunOptions *options, const ServePaths *paths,
                        const Identity *identity) {
    double start = clock_seconds();
    const Host *host = server_host(server);
    job_note_phase(options->job, "loading keys");
    TRY(eval_keys_file_read(paths->keys, host, identity, paths->request, server_keys(server)));
    if (options->progress)
        fprintf(options->progress, "keys: %u, loaded in %s\n", host->ring->key_count,
                human_seconds(clock_seconds() - start).text);
    return STATUS_OK;
}

/* `response` is NULL on the ranks of a job that do not lead. */
static Status answer_batches(Server *server, Job *job, uint64_t count, Reader *request,
                             Writer *response) {
    const Host *host = server_host(server);
    for (uint64_t i = 0; i < count && !(response && writer_failed(response)); i++) {
        job_note_phase(job, "reading the request");
        TRY(ciphertext_file_read(request, host, server_request(server)));
        if (job)
            TRY(ranks_check_request(job, server_request(server)));
        TRY(server_run(server));
        job_note_phase(job, "writing the response");
        if (response)
            ciphertext_file_write(response, host, server_response(server));
    }
    return STATUS_OK;
}

/* The response appears only if the whole request was sound. */
static Status answer(Server *server, Job *job, const CiphertextHeader *header, Reader *request,
                     const char *response_path) {
    if (!job_leads(job))
        return ciphertext_file_close(
            request, answer_batches(server, job, header->batch_count, request, NULL));
    Writer *response;
    Status status = ciphertext_file_create(response_path, ROLE_RESPONSE, header, &response);
    if (status)
        return ciphertext_file_close(request, status);
    status = answer_batches(server, job, header->batch_count, request, response);
    if (!writer_failed(response))
        return writer_close(response, ciphertext_file_close(request, status));
    return ciphertext_file_close(request, writer_close(response, status));
}

Status serve_request(const Plan *plan, const RunOptions *options, const ServePaths *paths,
                     RunStats *stats) {
    CiphertextHeader header;
    Reader *request;
    job_note_phase(options->job, "reading the request");
    TRY(ciphertext_file_open(paths->request, ROLE_REQUEST, plan->client_id, &header, &request));
    Server *server = NULL;
    Status status = options->job
                        ? job_check_same(options->job, &header, sizeof header, REQUEST_DIFFERS)
                        : STATUS_OK;
    if (!status)
        status = server_create(plan, options, header.batch_count, &server);
    if (!status)
        status = load_keys(server, options, paths, &header.identity);
    status = status ? ciphertext_file_close(request, status)
                    : answer(server, options->job, &header, request, paths->response);
    if (!status)
        status = server_report(server, stats);
    server_destroy(server);
    return status;
}

#include "runtime/service.h"

#include <string.h>

#include "base/units.h"
#include "plans/plan_file.h"
#include "runtime/checkpoint/checkpoint.h"
#include "runtime/ciphertext_file.h"
#include "runtime/ranks.h"

typedef struct {
    const char *path;
    Reader *reader;
    CiphertextHeader header;
    Checkpoint *checkpoint; /* may be NULL */
} Request;

/* The keys must have the identity of the file at `origin`. */
static Status load(Service *service, const Identity *identity, const char *origin) {
    TRY(server_create(service->plan, &service->options, 1, &service->server));
    double start = clock_seconds();
    job_note_phase(service->options.job, "loading keys");
    Status status = eval_keys_file_read(service->keys_path, server_host(service->server), identity,
                                        origin, server_keys(service->server));
    if (status) {
        service_stop(service);
        return status;
    }
    service->identity = *identity;
    if (service->options.progress)
        fprintf(service->options.progress, "keys: %u, loaded in %s\n",
                service->plan->ring.key_count, human_seconds(clock_seconds() - start).text);
    return STATUS_OK;
}

Status service_start(Service *service) {
    Identity identity;
    TRY(eval_keys_file_identity(service->keys_path, service->plan->client_id, &identity));
    return load(service, &identity, service->keys_path);
}

void service_stop(Service *service) {
    server_destroy(service->server);
    service->server = NULL;
}

static Status open_checkpoint(const Service *service, Request *request, const char *folder) {
    job_note_phase(service->options.job, "opening the checkpoint folder");
    RunId run;
    memcpy(run.key_set, request->header.identity.key_set, sizeof run.key_set);
    TRY(plan_content_id(service->plan, run.plan));
    reader_content_id(request->reader, run.request);
    if (reader_failed(request->reader))
        return status_error("the request could not be read");
    return checkpoint_open(folder, service->plan, &service->options, &run, &request->checkpoint);
}

/* The keys come last, because they take longest. */
static Status prepare(Service *service, Request *request, const char *checkpoint_folder) {
    Job *job = service->options.job;
    if (job) {
        bool saves = checkpoint_folder != NULL;
        TRY(job_check_same(job, &request->header, sizeof request->header, REQUEST_DIFFERS));
        TRY(job_check_same(job, &saves, sizeof saves, "give --checkpoint to every rank or none"));
    }
    if (checkpoint_folder)
        TRY(open_checkpoint(service, request, checkpoint_folder));
    const Identity *identity = &request->header.identity;
    if (!service->server)
        TRY(load(service, identity, request->path));
    TRY(status_context(identity_check_keys(identity, &service->identity, service->keys_path), "%s",
                       request->path));
    server_start_request(service->server, request->header.batch_count);
    return STATUS_OK;
}

/* `response` is NULL on the ranks of a job that do not lead. */
static Status answer_batches(Server *server, Job *job, const Request *request, Writer *response) {
    const Host *host = server_host(server);
    for (uint64_t i = 0; i < request->header.batch_count && !(response && writer_failed(response));
         i++) {
        job_note_phase(job, "reading the request");
        TRY(ciphertext_file_read(request->reader, host, server_request(server)));
        if (job)
            TRY(ranks_check_request(job, server_request(server)));
        TRY(request->checkpoint ? checkpoint_run_batch(request->checkpoint, server)
                                : server_run(server));
        job_note_phase(job, "writing the response");
        if (response)
            ciphertext_file_write(response, host, server_response(server));
    }
    return STATUS_OK;
}

/* Closes the request's reader. A response that replaces a checkpoint must be as safe as that. */
static Status answer(Server *server, Job *job, const Request *request, const char *response_path) {
    if (!job_leads(job))
        return ciphertext_file_close(request->reader, answer_batches(server, job, request, NULL));
    Writer *response;
    Status status =
        ciphertext_file_create(response_path, ROLE_RESPONSE, &request->header, &response);
    if (status)
        return ciphertext_file_close(request->reader, status);
    if (request->checkpoint)
        writer_make_durable(response);
    status = answer_batches(server, job, request, response);
    if (!writer_failed(response))
        return writer_close(response, ciphertext_file_close(request->reader, status));
    return ciphertext_file_close(request->reader, writer_close(response, status));
}

Status service_answer(Service *service, const char *request_path, const char *response_path,
                      const char *checkpoint_folder) {
    Job *job = service->options.job;
    Request request = {.path = request_path};
    job_note_phase(job, "reading the request");
    TRY(ciphertext_file_open(request_path, ROLE_REQUEST, service->plan->client_id, &request.header,
                             &request.reader));
    Status status = prepare(service, &request, checkpoint_folder);
    status = status ? ciphertext_file_close(request.reader, status)
                    : answer(service->server, job, &request, response_path);
    if (!status && request.checkpoint)
        status = checkpoint_clear(request.checkpoint);
    checkpoint_close(request.checkpoint);
    if (service->server && server_failed(service->server))
        service_stop(service);
    return status;
}

#include <inttypes.h>

#include "base/cli.h"
#include "base/integers.h"
#include "base/overwrite.h"
#include "runtime/ciphertext_file.h"
#include "runtime/cli/batches.h"
#include "runtime/cli/checks.h"
#include "runtime/cli/client/session.h"

static Status encrypt_batch(Session *session, const Batches *batches, uint64_t number, Arena *arena,
                            Writer *writer) {
    Sequence *texts;
    uint32_t count;
    TRY(batches_get(batches, number, arena, &texts, &count));
    TRY(client_encrypt(&session->client, number, texts, count, &session->batch));
    ciphertext_file_write(writer, &session->host, &session->batch);
    return STATUS_OK;
}

static Status encrypt_inputs(Session *session, const InputOptions *inputs, const char *path) {
    const char *const sources[] = {session->client_path, session->secret_path, inputs->texts,
                                   inputs->input};
    TRY(session_open(session));
    TRY(overwrite_check(path, sources, COUNT_OF(sources)));
    TRY(session_unlock(session, ROLE_REQUEST));
    Batches batches;
    TRY(batches_open(&session->arena, inputs, &session->file, &batches));

    CiphertextHeader header = {session->secret.identity, batches.count};
    Writer *writer;
    TRY(ciphertext_file_create(path, ROLE_REQUEST, &header, &writer));
    Status status = STATUS_OK;
    for (uint64_t i = 0; i < batches.count && !status && !writer_failed(writer); i++) {
        Arena arena = {0};
        status = encrypt_batch(session, &batches, i, &arena, writer);
        arena_release(&arena);
    }
    TRY(writer_close(writer, status));
    fprintf(stderr, "wrote %s (inputs: %zu, batches: %" PRIu64 ")\n", path,
            inputs_count(batches.inputs), batches.count);
    return STATUS_OK;
}

int encrypt_main(int argc, char **argv) {
    Session session = {0};
    InputOptions inputs = {0};
    const char *path = NULL;
    const Option options[] = {
        SESSION_OPTIONS(&session),
        SECRET_OPTION(&session),
        INPUT_OPTIONS(&inputs),
        {.name = "--out",
         .letter = 'o',
         .value_name = "request.ct",
         .required = true,
         .text = &path,
         .help = "where the request goes"},
    };
    const Command command = {"aegis-client encrypt",
                             "Tokenises, embeds and encrypts input into a request for the server.",
                             options, COUNT_OF(options), NULL};
    int exit_status;
    if (!cli_parse(&command, argc, argv, &exit_status))
        return exit_status;
    Status status = input_options_check(&inputs);
    if (status)
        return cli_usage_error(command.name, status);
    return session_finish(&session, command.name, encrypt_inputs(&session, &inputs, path));
}

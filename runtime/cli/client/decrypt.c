#include "base/cli.h"
#include "base/integers.h"
#include "runtime/ciphertext_file.h"
#include "runtime/cli/batches.h"
#include "runtime/cli/client/session.h"

static Status decrypt_batch(Session *session, Reader *reader, uint64_t number, bool json,
                            Arena *arena) {
    Answer *answers;
    uint32_t count;
    ARENA_NEW(arena, answers, session->file.packing.layout.batch);
    TRY(ciphertext_file_read(reader, &session->host, &session->batch));
    TRY(client_decrypt(&session->client, number, &session->batch, arena, answers, &count));
    return answers_print(&session->file, answers, count, json);
}

static Status decrypt_response(Session *session, const char *path, bool json) {
    TRY(session_open(session));
    TRY(session_unlock(session, ROLE_RESPONSE));
    CiphertextHeader header;
    Reader *reader;
    TRY(ciphertext_file_open(path, ROLE_RESPONSE, session->file.id, &header, &reader));
    Status status = status_context(
        identity_check_keys(&header.identity, &session->secret.identity, session->secret_path),
        "%s", path);
    for (uint64_t i = 0; i < header.batch_count && !status; i++) {
        Arena arena = {0};
        status = decrypt_batch(session, reader, i, json, &arena);
        arena_release(&arena);
    }
    return ciphertext_file_close(reader, status);
}

int decrypt_main(int argc, char **argv) {
    Session session = {0};
    const char *path = NULL;
    bool json = false;
    const Option options[] = {
        SESSION_OPTIONS(&session),
        SECRET_OPTION(&session),
        {.name = "response.ct", .required = true, .text = &path, .help = "the server's response"},
        {.name = "--json", .flag = &json, .help = "print each answer as a line of JSON"},
    };
    const Command command = {"aegis-client decrypt",
                             "Prints the answers in a response, in the order of the inputs.",
                             options, COUNT_OF(options), NULL};
    int exit_status;
    if (!cli_parse(&command, argc, argv, &exit_status))
        return exit_status;
    return session_finish(&session, command.name, decrypt_response(&session, path, json));
}

#include "runtime/client/keygen.h"

#include <sys/statvfs.h>

#include "base/cli.h"
#include "base/file.h"
#include "base/integers.h"
#include "base/path.h"
#include "base/units.h"
#include "runtime/cli/client/session.h"

static Status check_disk_space(const char *folder, uint64_t bytes) {
    struct statvfs disk;
    /* Some file systems report no size at all. */
    if (statvfs(folder, &disk) != 0 || disk.f_blocks == 0)
        return STATUS_OK;
    uint64_t available = (uint64_t)disk.f_bavail * disk.f_frsize;
    if (bytes > available)
        return status_error("the keys need %s, but the disk of %s has only %s free; make room, or "
                            "choose another folder",
                            human_bytes(bytes).text, folder, human_bytes(available).text);
    return STATUS_OK;
}

static Status generate(Session *session, const char *folder, bool force) {
    TRY(session_open(session));
    const Ring *ring = &session->file.ring;
    const char *secret_path = path_join(&session->arena, folder, "secret.key");
    const char *keys_path = path_join(&session->arena, folder, "eval.keys");
    if (!secret_path || !keys_path)
        return status_out_of_memory();
    if (!force && file_exists(secret_path))
        return status_error("%s exists, and what was encrypted with it cannot be read without it; "
                            "choose another folder, or replace it with --force",
                            secret_path);
    TRY(folder_create(folder));
    TRY(output_check(secret_path, OUTPUT_PRIVATE));

    uint64_t stored = eval_keys_stored_bytes(ring);
    fprintf(stderr, "keys: %u; %s on disk, %s in the server's memory\n", ring->key_count,
            human_bytes(stored).text, human_bytes(ring_key_bytes(ring)).text);
    TRY(check_disk_space(folder, stored));
    double start = clock_seconds();
    TRY(secret_generate(ring, session->file.id, &session->secret));
    /* The secret goes last, so that no failure costs an older one. */
    TRY(keygen_to_file(&session->host, &session->secret, keys_path));
    TRY(secret_write(&session->secret, ring, secret_path, force));
    fprintf(stderr, "wrote %s (keep it) and %s (for the server) in %s\n", secret_path, keys_path,
            human_seconds(clock_seconds() - start).text);
    return STATUS_OK;
}

int keygen_main(int argc, char **argv) {
    Session session = {0};
    const char *folder = NULL;
    bool force = false;
    const Option options[] = {
        SESSION_OPTIONS(&session),
        {.name = "--out",
         .letter = 'o',
         .value_name = "FOLDER",
         .required = true,
         .text = &folder,
         .help = "where secret.key and eval.keys go; made if missing"},
        {.name = "--force", .flag = &force, .help = "replace an existing secret.key"},
    };
    const Command command = {"aegis-client keygen",
                             "Makes a secret key, and the evaluation keys that the server needs.",
                             options, COUNT_OF(options), NULL};
    int exit_status;
    if (!cli_parse(&command, argc, argv, &exit_status))
        return exit_status;
    return session_finish(&session, command.name, generate(&session, folder, force));
}

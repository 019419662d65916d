/* What the subcommands of aegis-client share. */
#ifndef AEGIS_RUNTIME_CLI_CLIENT_SESSION_H
#define AEGIS_RUNTIME_CLI_CLIENT_SESSION_H

#include "plans/client_file.h"
#include "runtime/client/client.h"

typedef struct {
    const char *client_path, *secret_path;
    uint32_t threads;

    Arena arena;
    ClientFile file;
    Host host;
    Secret secret;
    Client client;
    Ciphertexts batch;
} Session;

/* Rows for a subcommand's option table. */
/* clang-format off */
#define SESSION_OPTIONS(session)                                                                   \
    {.name = "NAME.client", .required = true, .text = &(session)->client_path,                     \
     .help = "the client file that aegisc wrote beside the plan"},                                 \
    {.name = "--threads", .value_name = "N", .integer = &(session)->threads, .low = 1,             \
     .high = THREAD_POOL_MAX_SIZE, .help = "threads to use; by default one for each core"}

#define SECRET_OPTION(session)                                                                     \
    {.name = "--secret", .value_name = "secret.key", .required = true,                             \
     .text = &(session)->secret_path, .help = "the secret key from keygen"}
/* clang-format on */

/* Reads the client file and sets up the host. */
MUST_USE Status session_open(Session *session);

/* Then reads the secret, and sets up the client and a batch in `role`. */
MUST_USE Status session_unlock(Session *session, Role role);

/* Wipes and frees everything, reports `status` under `name`, and returns the exit status. */
int session_finish(Session *session, const char *name, Status status);

int keygen_main(int argc, char **argv);
int encrypt_main(int argc, char **argv);
int decrypt_main(int argc, char **argv);

#endif

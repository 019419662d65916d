/* What the subcommands of aegis-client share. */
#ifndef AEGIS_RUNTIME_CLI_CLIENT_COMMANDS_H
#define AEGIS_RUNTIME_CLI_CLIENT_COMMANDS_H

#include "runtime/client/session.h"

/* Rows for a subcommand's option table. */
/* clang-format off */
#define SESSION_OPTIONS(session)                                                                   \
    {.name = "NAME.client", .required = true, .text = &(session)->client_path,                     \
     .help = "the client file that aegisc wrote beside the plan"},                                 \
    {.name = "--threads", .value_name = "N", .integer = &(session)->threads, .low = 1,             \
     .high = THREAD_POOL_MAX_SIZE, .help = "threads to use; by default one for each core"}

#define SECRET_OPTION(path)                                                                        \
    {.name = "--secret", .value_name = "secret.key", .required = true,                             \
     .text = (path), .help = "the secret key from keygen"}
/* clang-format on */

/* Opens the session, warns if it is insecure, and reads the secret unless its path is NULL. */
MUST_USE Status command_start(Session *session, const char *secret_path);

/* Closes the session, reports `status` under `name`, and returns the exit status. */
int command_finish(Session *session, const char *name, Status status);

int keygen_main(int argc, char **argv);
int encrypt_main(int argc, char **argv);
int decrypt_main(int argc, char **argv);

#endif

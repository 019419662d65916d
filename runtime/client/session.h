/* The client's part, from file to file: keys, requests and responses. */
#ifndef AEGIS_RUNTIME_CLIENT_SESSION_H
#define AEGIS_RUNTIME_CLIENT_SESSION_H

#include "plans/client_file.h"
#include "runtime/client/batches.h"

/* Set the first three fields, and zero the rest. Close it even after a failure. */
typedef struct {
    const char *client_path;
    uint32_t threads; /* 0 for one a core */
    FILE *progress;   /* gets sizes and notes; may be NULL */

    Arena arena;
    ClientFile file;
    Host host;
    Secret secret;
    const char *secret_path; /* NULL until there is a secret */
} Session;

MUST_USE Status session_open(Session *session);
void session_close(Session *session); /* wipes the secret */

/* Each gives the session a secret in place of any earlier one, or fails and leaves that. The first
 * writes secret.key and eval.keys, and replaces a secret.key only if `force`. */
MUST_USE Status session_keygen(Session *session, const char *folder, bool force);
MUST_USE Status session_unlock(Session *session, const char *secret_path);

MUST_USE Status session_encrypt(Session *session, const InputOptions *inputs, const char *path);

/* Gets a batch's answers, which last until it returns. */
typedef Status (*AnswerSink)(void *context, const Answer *answers, uint32_t count);

MUST_USE Status session_decrypt(Session *session, const char *path, AnswerSink sink, void *context);

#endif

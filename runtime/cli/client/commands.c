#include "runtime/cli/client/commands.h"

#include "base/cli.h"
#include "runtime/cli/checks.h"

Status command_start(Session *session, const char *secret_path) {
    session->progress = stderr;
    TRY(session_open(session));
    warn_if_insecure(session->client_path, &session->file.ring);
    return secret_path ? session_unlock(session, secret_path) : STATUS_OK;
}

int command_finish(Session *session, const char *name, Status status) {
    session_close(session);
    return cli_finish(name, status);
}

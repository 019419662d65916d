#include "runtime/cli/client/session.h"

#include "base/cli.h"
#include "runtime/cli/checks.h"

Status session_open(Session *session) {
    TRY(client_file_read(&session->arena, session->client_path, &session->file));
    warn_if_insecure(session->client_path, &session->file.ring);
    return host_create(&session->file.ring, session->threads, &session->host);
}

Status session_unlock(Session *session, Role role) {
    const Ring *ring = &session->file.ring;
    const Packing *packing = &session->file.packing;
    TRY(secret_read(session->secret_path, ring, session->file.id, &session->secret));
    TRY(host_check_memory("a batch of ciphertexts", ciphertexts_bytes(ring, packing, role)));
    TRY(ciphertexts_create(&session->arena, ring, packing, role, &session->batch));
    return client_create(&session->arena, &session->host, packing, &session->secret,
                         &session->client);
}

int session_finish(Session *session, const char *name, Status status) {
    secret_destroy(&session->secret);
    host_destroy(&session->host);
    arena_release(&session->arena);
    return cli_finish(name, status);
}

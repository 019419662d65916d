#include "runtime/client/session.h"

#include <inttypes.h>
#include <sys/statvfs.h>

#include "base/file.h"
#include "base/integers.h"
#include "base/overwrite.h"
#include "base/path.h"
#include "base/units.h"
#include "runtime/ciphertext_file.h"
#include "runtime/client/keygen.h"

/* What the batches of one file share. */
typedef struct {
    Arena arena;
    Client client;
    Ciphertexts batch;
} Workspace;

Status session_open(Session *session) {
    TRY(client_file_read(&session->arena, session->client_path, &session->file));
    return host_create(&session->file.ring, session->threads, &session->host);
}

void session_close(Session *session) {
    secret_destroy(&session->secret);
    host_destroy(&session->host);
    arena_release(&session->arena);
}

/* Consumes `secret`, which came about with `status`. */
static Status adopt_secret(Session *session, Secret *secret, const char *path, Status status) {
    secret_destroy(status ? secret : &session->secret);
    TRY(status);
    session->secret = *secret;
    session->secret_path = path;
    return STATUS_OK;
}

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

static Status prepare_key_folder(const Session *session, const char *folder,
                                 const char *secret_path, bool force) {
    const Ring *ring = &session->file.ring;
    if (!force && file_exists(secret_path))
        return status_error("%s exists, and what was encrypted with it cannot be read without it; "
                            "choose another folder, or replace it with --force",
                            secret_path);
    TRY(folder_create(folder));
    TRY(output_check(secret_path, OUTPUT_PRIVATE));
    uint64_t stored = eval_keys_stored_bytes(ring);
    if (session->progress)
        fprintf(session->progress, "keys: %u; %s on disk, %s in the server's memory\n",
                ring->key_count, human_bytes(stored).text, human_bytes(ring_key_bytes(ring)).text);
    return check_disk_space(folder, stored);
}

Status session_keygen(Session *session, const char *folder, bool force) {
    const char *secret_path = path_join(&session->arena, folder, "secret.key");
    const char *keys_path = path_join(&session->arena, folder, "eval.keys");
    if (!secret_path || !keys_path)
        return status_out_of_memory();
    TRY(prepare_key_folder(session, folder, secret_path, force));
    double start = clock_seconds();
    Secret secret;
    Status status = secret_generate(&session->file.ring, session->file.id, &secret);
    if (!status)
        status = keygen_to_file(&session->host, &secret, keys_path);
    /* The secret goes last, so that no failure costs an older one. */
    if (!status)
        status = secret_write(&secret, &session->file.ring, secret_path, force);
    TRY(adopt_secret(session, &secret, secret_path, status));
    if (session->progress)
        fprintf(session->progress, "wrote %s (keep it) and %s (for the server) in %s\n",
                secret_path, keys_path, human_seconds(clock_seconds() - start).text);
    return STATUS_OK;
}

Status session_unlock(Session *session, const char *secret_path) {
    const char *kept_path = arena_format(&session->arena, "%s", secret_path);
    if (!kept_path)
        return status_out_of_memory();
    Secret secret;
    Status status = secret_read(secret_path, &session->file.ring, session->file.id, &secret);
    return adopt_secret(session, &secret, kept_path, status);
}

static Status prepare_workspace(const Session *session, Role role, Workspace *work) {
    const ClientFile *file = &session->file;
    if (!session->secret_path)
        return status_error("the client has no secret key yet; make keys, or load one");
    TRY(host_check_memory("a batch of ciphertexts",
                          ciphertexts_bytes(&file->ring, &file->packing, role)));
    TRY(ciphertexts_create(&work->arena, &file->ring, &file->packing, role, &work->batch));
    TRY(client_create(&work->arena, &session->host, &file->packing, &session->secret,
                      &work->client));
    work->client.noisy_bits = file->noisy_bits;
    return STATUS_OK;
}

static Status encrypt_batch(Workspace *work, const Batches *batches, uint64_t number, Arena *arena,
                            Writer *writer) {
    Sequence *texts;
    uint32_t count;
    TRY(batches_get(batches, number, arena, &texts, &count));
    TRY(client_encrypt(&work->client, number, texts, count, &work->batch));
    ciphertext_file_write(writer, work->client.host, &work->batch);
    return STATUS_OK;
}

static Status encrypt_inputs(const Session *session, Workspace *work, const InputOptions *inputs,
                             const char *path) {
    TRY(prepare_workspace(session, ROLE_REQUEST, work));
    Batches batches;
    TRY(batches_open(&work->arena, inputs, &session->file, session->progress, &batches));
    CiphertextHeader header = {session->secret.identity, batches.count};
    Writer *writer;
    TRY(ciphertext_file_create(path, ROLE_REQUEST, &header, &writer));
    Status status = STATUS_OK;
    for (uint64_t i = 0; i < batches.count && !status && !writer_failed(writer); i++) {
        Arena arena = {0};
        status = encrypt_batch(work, &batches, i, &arena, writer);
        arena_release(&arena);
    }
    TRY(writer_close(writer, status));
    if (session->progress)
        fprintf(session->progress, "wrote %s (inputs: %zu, batches: %" PRIu64 ")\n", path,
                inputs_count(batches.inputs), batches.count);
    return STATUS_OK;
}

Status session_encrypt(Session *session, const InputOptions *inputs, const char *path) {
    const char *const sources[] = {session->client_path, session->secret_path, inputs->texts,
                                   inputs->ids, inputs->input};
    TRY(overwrite_check(path, sources, COUNT_OF(sources)));
    Workspace work = {0};
    Status status = encrypt_inputs(session, &work, inputs, path);
    arena_release(&work.arena);
    return status;
}

static Status decrypt_batch(Workspace *work, Reader *reader, uint64_t number, Arena *arena,
                            AnswerSink sink, void *context) {
    Answer *answers;
    uint32_t count;
    ARENA_NEW(arena, answers, work->client.packing->layout.batch);
    TRY(ciphertext_file_read(reader, work->client.host, &work->batch));
    TRY(client_decrypt(&work->client, number, &work->batch, arena, answers, &count));
    return sink(context, answers, count);
}

static Status decrypt_response(const Session *session, Workspace *work, const char *path,
                               AnswerSink sink, void *context) {
    TRY(prepare_workspace(session, ROLE_RESPONSE, work));
    CiphertextHeader header;
    Reader *reader;
    TRY(ciphertext_file_open(path, ROLE_RESPONSE, session->file.id, &header, &reader));
    Status status = status_context(
        identity_check_keys(&header.identity, &session->secret.identity, session->secret_path),
        "%s", path);
    for (uint64_t i = 0; i < header.batch_count && !status; i++) {
        Arena arena = {0};
        status = decrypt_batch(work, reader, i, &arena, sink, context);
        arena_release(&arena);
    }
    return ciphertext_file_close(reader, status);
}

Status session_decrypt(Session *session, const char *path, AnswerSink sink, void *context) {
    Workspace work = {0};
    Status status = decrypt_response(session, &work, path, sink, context);
    arena_release(&work.arena);
    return status;
}

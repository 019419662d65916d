#include "runtime/eval_keys.h"

#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

enum {
    VERSION = 1
};

Status eval_keys_create(const Ring *ring, const bool *wanted, EvalKeys *out) {
    return eval_keys_create_share(ring, wanted, (SplitShare){0}, out);
}

Status eval_keys_create_share(const Ring *ring, const bool *wanted, SplitShare share,
                              EvalKeys *out) {
    *out = (EvalKeys){.share = share};
    if (ring->key_count == 0)
        return STATUS_OK;
    out->words = (uint64_t **)calloc(ring->key_count, sizeof *out->words);
    if (!out->words)
        return status_out_of_memory();
    for (uint32_t i = 0; i < ring->key_count; i++)
        if (!wanted || wanted[i])
            out->bytes += share_key_words(share, ring, &ring->keys[i]) * sizeof(uint64_t);
    if (out->bytes)
        TRY(memory_map(out->bytes, &out->memory));
    uint64_t *next = out->memory;
    for (uint32_t i = 0; i < ring->key_count; i++)
        if (!wanted || wanted[i]) {
            out->words[i] = next;
            next += share_key_words(share, ring, &ring->keys[i]);
        }
    return STATUS_OK;
}

void eval_keys_destroy(EvalKeys *keys) {
    memory_unmap(keys->memory, keys->bytes);
    free((void *)keys->words);
    *keys = (EvalKeys){0};
}

uint64_t eval_keys_stored_bytes(const Ring *ring) {
    uint64_t bytes = 0;
    for (uint32_t i = 0; i < ring->key_count; i++) {
        Pairs shape = pairs_of_key(ring, &ring->keys[i], NULL);
        bytes += pairs_stored_bytes(ring, &shape);
    }
    return bytes;
}

Status eval_keys_file_create(const char *path, const Ring *ring, const Identity *identity,
                             Writer **writer) {
    TRY(writer_open(path, FORMAT_EVAL_KEYS, VERSION, OUTPUT_DEFAULT, writer));
    identity_write(*writer, identity);
    write_u32(*writer, ring->key_count);
    return STATUS_OK;
}

void eval_keys_file_write(Writer *writer, const Host *host, const KeySpec *spec, Pairs *key) {
    write_u32(writer, spec->kind);
    write_u32(writer, spec->step);
    write_u32(writer, spec->gadget);
    write_u32(writer, spec->basis);
    pairs_write(writer, host, key);
}

static bool next_key_is(Reader *reader, const KeySpec *spec) {
    return read_u32(reader) == spec->kind && read_u32(reader) == spec->step &&
           read_u32(reader) == spec->gadget && read_u32(reader) == spec->basis;
}

/* A key is checked and expanded whole, and only then cut. */
static Status read_share(Reader *reader, const Host *host, EvalKeys *keys, uint32_t index) {
    const Ring *ring = host->ring;
    const KeySpec *spec = &ring->keys[index];
    size_t bytes = key_words(ring, spec) * sizeof(uint64_t);
    void *whole;
    TRY(memory_map(bytes, &whole));
    Pairs key = pairs_of_key(ring, spec, whole);
    pairs_read(reader, host, &key);
    PieceCursor cursor = pieces_of_key(keys->share, ring, spec);
    for (SharePiece piece; pieces_next(&cursor, &piece);)
        memcpy(eval_keys_piece(keys, index, piece), key.words + piece.whole,
               piece.words * sizeof(uint64_t));
    memory_unmap(whole, bytes);
    return STATUS_OK;
}

static Status read_keys(Reader *reader, const Host *host, EvalKeys *keys) {
    const Ring *ring = host->ring;
    uint32_t count = read_u32(reader);
    for (uint32_t i = 0; i < ring->key_count && !reader_failed(reader); i++) {
        const KeySpec *spec = &ring->keys[i];
        if (i >= count || !next_key_is(reader, spec))
            return status_error("lacks a key that the plan needs (%s); make the keys again with "
                                "aegis-client keygen",
                                key_name(ring, spec).text);
        Pairs key = pairs_of_key(ring, spec, keys->words[i]);
        if (key.words && keys->share.split.kind != SPLIT_NONE)
            TRY(read_share(reader, host, keys, i));
        else if (key.words)
            pairs_read(reader, host, &key);
        else
            read_skip(reader, pairs_stored_bytes(ring, &key));
    }
    if (count > ring->key_count)
        return status_error("has %u keys, but the plan lists %u; make the keys again with "
                            "aegis-client keygen",
                            count, ring->key_count);
    return STATUS_OK;
}

Status eval_keys_file_identity(const char *path, const uint8_t client_id[PLAN_ID_BYTES],
                               Identity *out) {
    Reader *reader;
    TRY(reader_open(path, FORMAT_EVAL_KEYS, VERSION, &reader));
    Status status = identity_read(reader, client_id, out);
    read_skip(reader, reader_left(reader));
    return reader_close(reader, status);
}

Status eval_keys_file_read(const char *path, const Host *host, const Identity *request,
                           const char *request_path, EvalKeys *keys) {
    Reader *reader;
    TRY(reader_open(path, FORMAT_EVAL_KEYS, VERSION, &reader));
    Identity identity;
    Status status = identity_read(reader, request->client, &identity);
    if (!status)
        status = identity_check_keys(&identity, request, request_path);
    if (!status)
        status = read_keys(reader, host, keys);
    return reader_close(reader, status);
}

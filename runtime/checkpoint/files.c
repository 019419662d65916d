#include "runtime/checkpoint/files.h"

#include <string.h>

#include "plans/sections.h"
#include "runtime/checkpoint/live.h"

enum {
    VERSION = 1,
    CHUNK_WORDS = 1 << 18 /* pass between a device and the file at a time */
};

typedef enum {
    KIND_DEVICE = 0,
    KIND_RESPONSE = 1
} Kind;

static Status create(const char *path, const BatchPlace *place, Kind kind, Writer **writer) {
    TRY(writer_open(path, FORMAT_CHECKPOINT, VERSION, OUTPUT_DURABLE, writer));
    write_bytes(*writer, &place->run, sizeof place->run);
    write_varint(*writer, kind);
    write_varint(*writer, place->batch);
    return STATUS_OK;
}

static Status foreign(const char *what) {
    return status_error("this checkpoint was made with %s; finish that run, choose another folder, "
                        "or empty this one to start afresh",
                        what);
}

static Status read_run(Reader *reader, const RunId *run) {
    RunId found;
    read_bytes(reader, &found, sizeof found);
    if (memcmp(found.plan, run->plan, sizeof found.plan) != 0)
        return foreign("another plan");
    if (memcmp(found.key_set, run->key_set, sizeof found.key_set) != 0)
        return foreign("other keys");
    if (memcmp(found.request, run->request, sizeof found.request) != 0)
        return foreign("another request");
    return STATUS_OK;
}

Status checkpoint_file_check(const char *path, const RunId *run) {
    Reader *reader;
    TRY(reader_open(path, FORMAT_CHECKPOINT, VERSION, &reader));
    Status status = read_run(reader, run);
    read_skip(reader, reader_left(reader));
    return reader_close(reader, status);
}

static Status misplaced(void) {
    return status_error("this checkpoint is of another point of the run than its name says; "
                        "remove it");
}

static Status read_header(Reader *reader, const BatchPlace *place, Kind kind) {
    TRY(read_run(reader, &place->run));
    uint64_t found = read_varint(reader);
    if (found > KIND_RESPONSE)
        return format_unknown("kind of checkpoint", found);
    return found == kind && read_varint(reader) == place->batch ? STATUS_OK : misplaced();
}

static Extent chunk_at(Extent extent, uint64_t done) {
    uint64_t left = extent.words - done;
    return (Extent){extent.offset + done, left < CHUNK_WORDS ? left : CHUNK_WORDS};
}

static Status write_extents(Writer *writer, Arena *scratch, Server *server, const Cut *cut,
                            uint32_t rank) {
    Extents live;
    uint64_t *buffer;
    TRY(live_extents(scratch, server_plan(server), cut, rank, &live));
    ARENA_NEW(scratch, buffer, CHUNK_WORDS);
    write_varint(writer, live.count);
    for (uint32_t i = 0; i < live.count; i++) {
        Extent extent = live.items[i];
        write_varint(writer, extent.offset);
        write_varint(writer, extent.words);
        for (uint64_t done = 0; done < extent.words && !writer_failed(writer);
             done += CHUNK_WORDS) {
            Extent chunk = chunk_at(extent, done);
            TRY(server_read_arena(server, rank, chunk.offset, buffer, chunk.words));
            write_bytes(writer, buffer, chunk.words * sizeof *buffer);
        }
    }
    return STATUS_OK;
}

Status checkpoint_write_device(const char *path, const BatchPlace *place, const Cut *cut,
                               uint32_t rank) {
    Writer *writer;
    TRY(create(path, place, KIND_DEVICE, &writer));
    write_varint(writer, cut->layer);
    write_varint(writer, rank);
    for (StreamKind kind = 0; kind < STREAM_COUNT; kind++)
        write_varint(writer, cut->positions[rank][kind]);
    write_string(writer, server_backend(place->server));
    Arena scratch = {0};
    Status status = write_extents(writer, &scratch, place->server, cut, rank);
    arena_release(&scratch);
    return writer_close(writer, status);
}

static Status read_extents(Reader *reader, Arena *scratch, Server *server, uint32_t rank) {
    uint64_t *buffer;
    ARENA_NEW(scratch, buffer, CHUNK_WORDS);
    uint64_t arena_words = server_plan(server)->devices[rank].arena_words;
    for (uint32_t left = read_count(reader, 2); left > 0 && !reader_failed(reader); left--) {
        Extent extent = {.offset = read_varint(reader)};
        extent.words = read_varint(reader);
        if (extent.offset > arena_words || extent.words > arena_words - extent.offset)
            reader_fail(reader, "it reaches outside the device's memory");
        for (uint64_t done = 0; done < extent.words && !reader_failed(reader);
             done += CHUNK_WORDS) {
            Extent chunk = chunk_at(extent, done);
            read_bytes(reader, buffer, chunk.words * sizeof *buffer);
            TRY(server_write_arena(server, rank, chunk.offset, buffer, chunk.words));
        }
    }
    return STATUS_OK;
}

/* An arena may hold the digits of a key switch, which each back end keeps in its own form. */
static Status read_device(Reader *reader, Arena *scratch, const BatchPlace *place, const Cut *cut,
                          uint32_t rank) {
    TRY(read_header(reader, place, KIND_DEVICE));
    if (read_varint(reader) != cut->layer || read_varint(reader) != rank)
        return misplaced();
    for (StreamKind kind = 0; kind < STREAM_COUNT; kind++)
        if (read_varint(reader) != cut->positions[rank][kind])
            return misplaced();
    if (strcmp(read_string(reader, scratch), server_backend(place->server)) != 0)
        return status_error("this checkpoint was not made by the %s back end; resume with the "
                            "other --backend, or remove it",
                            server_backend(place->server));
    return read_extents(reader, scratch, place->server, rank);
}

Status checkpoint_read_device(const char *path, const BatchPlace *place, const Cut *cut,
                              uint32_t rank) {
    Reader *reader;
    TRY(reader_open(path, FORMAT_CHECKPOINT, VERSION, &reader));
    Arena scratch = {0};
    Status status = read_device(reader, &scratch, place, cut, rank);
    arena_release(&scratch);
    return reader_close(reader, status);
}

static size_t ciphertext_bytes(const Ring *ring, const Pairs *ciphertext) {
    return ring_words(ring, ciphertext->basis.count, 2) * sizeof *ciphertext->words;
}

Status checkpoint_write_response(const char *path, const BatchPlace *place) {
    const Ring *ring = &server_plan(place->server)->ring;
    const Ciphertexts *response = server_response(place->server);
    Writer *writer;
    TRY(create(path, place, KIND_RESPONSE, &writer));
    for (uint32_t i = 0; i < response->count; i++)
        write_bytes(writer, response->items[i].words, ciphertext_bytes(ring, &response->items[i]));
    return writer_close(writer, STATUS_OK);
}

Status checkpoint_read_response(const char *path, const BatchPlace *place) {
    const Ring *ring = &server_plan(place->server)->ring;
    Ciphertexts *response = server_response(place->server);
    Reader *reader;
    TRY(reader_open(path, FORMAT_CHECKPOINT, VERSION, &reader));
    Status status = read_header(reader, place, KIND_RESPONSE);
    for (uint32_t i = 0; i < response->count && !status; i++)
        read_bytes(reader, response->items[i].words, ciphertext_bytes(ring, &response->items[i]));
    return reader_close(reader, status);
}

#include "plans/client_file.h"

#include <string.h>

#include "plans/sections.h"

enum {
    CLIENT_VERSION = 1
};

_Static_assert((int)PLAN_ID_BYTES == (int)CONTENT_ID_BYTES, "a client file's id is a content id");

static Status verify_content(const ClientFile *client) {
    const Packing *packing = &client->packing;
    if (!client->ring.name)
        return status_error("the parameter set has no name");
    TRY(status_context(ring_verify(&client->ring), "ring"));
    TRY(status_context(packing_verify(packing, &client->ring), "packing"));
    if (client->label_count && client->label_count != packing->output.features.width)
        return status_error("there are %u labels for %u outputs", client->label_count,
                            packing->output.features.width);
    if (client->noisy_bits > FINEST_ANSWER_BITS)
        return status_error("it rounds answers more coarsely than to whole numbers");
    if (!embedding_present(client->embedding))
        return STATUS_OK;
    TRY(embedding_check(client->embedding));
    if (client->embedding->width != packing_input_width(packing))
        return status_error("the embedding has width %u, but the model takes %u",
                            client->embedding->width, packing_input_width(packing));
    return STATUS_OK;
}

/* Only if `section` is the one for this kind of embedding. */
static void write_embedding(Writer *writer, Section section, const Embedding *embedding) {
    if (!embedding_present(embedding) ||
        embedding_is_plain(embedding) != (section == SECTION_EMBEDDING))
        return;
    write_varint(writer, section);
    embedding_write(writer, embedding);
}

/* An empty section is left out, so that adding a kind of section changes no older file's id. */
static void write_sections(Writer *writer, const ClientFile *client) {
    ring_write_section(writer, &client->ring);
    packing_write_section(writer, &client->packing);
    write_embedding(writer, SECTION_EMBEDDING, client->embedding);
    if (client->label_count) {
        write_varint(writer, SECTION_LABELS);
        write_varint(writer, client->label_count);
        for (uint32_t i = 0; i < client->label_count; i++)
            write_string(writer, client->labels[i]);
    }
    write_embedding(writer, SECTION_GENERAL_EMBEDDING, client->embedding);
    if (client->noisy_bits) {
        write_varint(writer, SECTION_ROUNDING);
        write_varint(writer, client->noisy_bits);
    }
    write_varint(writer, SECTION_END);
}

Status client_file_seal(ClientFile *client) {
    TRY(verify_content(client));
    Writer *writer;
    TRY(writer_open_id(client->id, &writer));
    write_sections(writer, client);
    return writer_close(writer, STATUS_OK);
}

Status client_file_write(const ClientFile *client, const char *path) {
    Writer *writer;
    TRY(writer_open(path, FORMAT_CLIENT, CLIENT_VERSION, OUTPUT_DEFAULT, &writer));
    write_bytes(writer, client->id, PLAN_ID_BYTES);
    write_sections(writer, client);
    return writer_close(writer, STATUS_OK);
}

static Status read_embedding(Reader *reader, Arena *arena, bool plain, ClientFile *client) {
    Embedding *embedding;
    ARENA_NEW(arena, embedding, 1);
    TRY(embedding_read(reader, arena, plain, embedding));
    client->embedding = embedding;
    return STATUS_OK;
}

static Status read_labels(Reader *reader, Arena *arena, ClientFile *client) {
    const char **labels;
    READ_LIST(reader, arena, labels, client->label_count, 1);
    for (uint32_t i = 0; i < client->label_count; i++)
        labels[i] = read_string(reader, arena);
    client->labels = client->label_count ? labels : NULL;
    return STATUS_OK;
}

static Status read_section(Reader *reader, Arena *arena, Section section, ClientFile *client) {
    switch (section) {
    case SECTION_RING:
        return ring_read_section(reader, arena, &client->ring);
    case SECTION_PACKING:
        return packing_read_section(reader, arena, &client->packing);
    case SECTION_EMBEDDING:
    case SECTION_GENERAL_EMBEDDING:
        return read_embedding(reader, arena, section == SECTION_EMBEDDING, client);
    case SECTION_LABELS:
        return read_labels(reader, arena, client);
    case SECTION_ROUNDING:
        client->noisy_bits = read_number(reader);
        return STATUS_OK;
    default:
        return format_unknown("section", section);
    }
}

static Status read_sections(Reader *reader, Arena *arena, ClientFile *client) {
    for (Section section = section_next(reader, SECTION_END); section != SECTION_END;
         section = section_next(reader, section))
        TRY(read_section(reader, arena, section, client));
    return STATUS_OK;
}

Status client_file_read(Arena *arena, const char *path, ClientFile *out) {
    *out = (ClientFile){0};
    Reader *reader;
    uint8_t stored_id[PLAN_ID_BYTES];
    TRY(reader_open(path, FORMAT_CLIENT, CLIENT_VERSION, &reader));
    read_bytes(reader, stored_id, sizeof stored_id);
    TRY(reader_close(reader, read_sections(reader, arena, out)));
    TRY(format_invalid(client_file_seal(out), path, "client file"));
    if (memcmp(stored_id, out->id, sizeof stored_id) != 0)
        return status_error("%s: its content does not match its id; compile the model again", path);
    return STATUS_OK;
}

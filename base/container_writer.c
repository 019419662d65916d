#include "base/container.h"

#include <sodium.h>
#include <stdlib.h>
#include <string.h>

#include "base/framing.h"

struct Writer {
    crypto_generichash_state hash;
    uint8_t *id; /* set when hashing instead of writing a file */
    Output output;
    Format format;
    Status status;
    uint64_t flushed; /* bytes of content before `block` */
    size_t used;
    uint8_t block[BLOCK_BYTES + CHECKSUM_BYTES];
};

static Status new_writer(Writer **writer) {
    if (sodium_init() < 0)
        return status_error("cannot initialise libsodium");
    *writer = aligned_alloc(_Alignof(Writer), sizeof(Writer));
    if (!*writer)
        return status_out_of_memory();
    memset(*writer, 0, offsetof(Writer, block));
    return STATUS_OK;
}

static void emit(Writer *writer, const void *bytes, size_t size) {
    if (!writer->status)
        writer->status = output_write(&writer->output, bytes, size);
}

Status writer_open(const char *path, Format format, uint32_t version, unsigned flags,
                   Writer **writer) {
    *writer = NULL;
    Output output;
    TRY(output_open(path, flags, &output));
    Status status = new_writer(writer);
    if (!*writer)
        return output_close(&output, status);
    (*writer)->output = output;
    (*writer)->format = format;
    emit(*writer, format_info(format)->magic, MAGIC_BYTES);
    emit(*writer, &version, sizeof version);
    return STATUS_OK;
}

Status writer_open_id(uint8_t id[CONTENT_ID_BYTES], Writer **writer) {
    *writer = NULL;
    TRY(new_writer(writer));
    (*writer)->id = id;
    crypto_generichash_init(&(*writer)->hash, NULL, 0, CONTENT_ID_BYTES);
    return STATUS_OK;
}

static void flush_block(Writer *writer) {
    if (writer->id) {
        crypto_generichash_update(&writer->hash, writer->block, writer->used);
    } else {
        block_checksum(writer->block, writer->used, writer->flushed / BLOCK_BYTES,
                       writer->block + writer->used);
        emit(writer, writer->block, writer->used + CHECKSUM_BYTES);
    }
    writer->flushed += writer->used;
    writer->used = 0;
}

Status writer_close(Writer *writer, Status status) {
    if (status) {
        status_free(writer->status);
        writer->status = status;
    }
    if (writer->used)
        flush_block(writer);
    if (writer->id) {
        crypto_generichash_final(&writer->hash, writer->id, CONTENT_ID_BYTES);
    } else {
        emit(writer, &writer->flushed, sizeof writer->flushed);
        emit(writer, format_info(writer->format)->magic, MAGIC_BYTES);
        status = output_close(&writer->output, writer->status);
    }
    sodium_memzero(writer, sizeof *writer);
    free(writer);
    return status;
}

bool writer_failed(const Writer *writer) {
    return writer->status != STATUS_OK;
}

void writer_make_durable(Writer *writer) {
    writer->output.flags |= OUTPUT_DURABLE;
}

void write_bytes(Writer *writer, const void *bytes, size_t size) {
    const uint8_t *next = bytes;
    while (size && !writer->status) {
        size_t room = BLOCK_BYTES - writer->used, part = size < room ? size : room;
        memcpy(writer->block + writer->used, next, part);
        writer->used += part;
        next += part;
        size -= part;
        if (writer->used == BLOCK_BYTES)
            flush_block(writer);
    }
}

void write_u8(Writer *writer, uint8_t value) {
    if (writer->used + 1 < BLOCK_BYTES)
        writer->block[writer->used++] = value;
    else
        write_bytes(writer, &value, sizeof value);
}

void write_u32(Writer *writer, uint32_t value) {
    write_bytes(writer, &value, sizeof value);
}

void write_u64(Writer *writer, uint64_t value) {
    write_bytes(writer, &value, sizeof value);
}

void write_f64(Writer *writer, double value) {
    write_bytes(writer, &value, sizeof value);
}

/* LEB128: seven bits a byte, lowest first; the top bit says that more follow. */
void write_varint(Writer *writer, uint64_t value) {
    for (; value >= 0x80; value >>= 7)
        write_u8(writer, (uint8_t)(value | 0x80));
    write_u8(writer, (uint8_t)value);
}

/* Zigzag: 0, -1, 1, -2 become 0, 1, 2, 3. */
void write_signed(Writer *writer, int64_t value) {
    uint64_t doubled = (uint64_t)value << 1;
    write_varint(writer, value < 0 ? ~doubled : doubled);
}

void write_string(Writer *writer, const char *text) {
    write_varint(writer, strlen(text));
    write_bytes(writer, text, strlen(text));
}

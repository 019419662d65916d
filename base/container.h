/* The file that carries every binary format. Its content is little-endian. */
#ifndef AEGIS_BASE_CONTAINER_H
#define AEGIS_BASE_CONTAINER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/arena.h"
#include "base/output.h"

enum {
    CONTENT_ID_BYTES = 32
};

typedef enum {
    FORMAT_PLAN,
    FORMAT_CLIENT,
    FORMAT_SECRET_KEY,
    FORMAT_EVAL_KEYS,
    FORMAT_CIPHERTEXTS,
    FORMAT_CHECKPOINT,
    FORMAT_COUNT
} Format;

/* Both directions keep their first error, after which writes do nothing and reads give zeros.
 * Buffers are wiped on closing, so secrets may pass through. */
typedef struct Writer Writer;
typedef struct Reader Reader;

/* `flags` are OutputFlags. The file appears when writer_close succeeds. */
MUST_USE Status writer_open(const char *path, Format format, uint32_t version, unsigned flags,
                            Writer **writer);

/* Writes no file: writer_close stores the BLAKE2b-256 of the content in `id`. */
MUST_USE Status writer_open_id(uint8_t id[CONTENT_ID_BYTES], Writer **writer);

/* Frees the writer. If `status` is an error, discards the file and returns `status`. */
MUST_USE Status writer_close(Writer *writer, Status status);
bool writer_failed(const Writer *writer);
void writer_make_durable(Writer *writer); /* adds OUTPUT_DURABLE */

void write_u8(Writer *writer, uint8_t value);
void write_u32(Writer *writer, uint32_t value);
void write_u64(Writer *writer, uint64_t value);
void write_varint(Writer *writer, uint64_t value); /* also for read_count and read_bounded */
void write_signed(Writer *writer, int64_t value);
void write_f64(Writer *writer, double value);
void write_string(Writer *writer, const char *text);
void write_bytes(Writer *writer, const void *bytes, size_t size); /* no length; also for arrays */

/* Refuses another format, another version and a truncated file. Content is checked against its
 * checksum a block at a time, before any of it is handed out. */
MUST_USE Status reader_open(const char *path, Format format, uint32_t version, Reader **reader);

/* Frees the reader. Returns its own error if it has one, since `status` may only follow from the
 * zeros; else `status` under the file's name; else an error if content is left unread. */
MUST_USE Status reader_close(Reader *reader, Status status);
bool reader_failed(const Reader *reader);
uint64_t reader_left(const Reader *reader);

/* The BLAKE2b-256 of the whole content, wherever the reader stands; it stays there. */
void reader_content_id(Reader *reader, uint8_t id[CONTENT_ID_BYTES]);

/* Records that the content is invalid, unless there is an error already. */
void reader_fail(Reader *reader, const char *format, ...) PRINTF_LIKE(2);

uint8_t read_u8(Reader *reader);
bool read_bool(Reader *reader); /* a u8 of 0 or 1 */
uint32_t read_u32(Reader *reader);
uint64_t read_u64(Reader *reader);
uint64_t read_varint(Reader *reader);
uint32_t read_bounded(Reader *reader, uint32_t most); /* a varint of at most `most` */
int64_t read_signed(Reader *reader);
double read_f64(Reader *reader);
const char *read_string(Reader *reader, Arena *arena); /* "" after an error */
void read_bytes(Reader *reader, void *bytes, size_t size);
void read_skip(Reader *reader, uint64_t size);

/* A varint that counts items of at least `item_bytes` each (1 or more), which the rest of the file
 * must be able to hold: so it is safe to allocate for. */
uint32_t read_count(Reader *reader, size_t item_bytes);

/* Allocates and reads count * size bytes, if the file holds them. NULL after an error. */
void *read_array(Reader *reader, Arena *arena, uint64_t count, size_t size);

#endif

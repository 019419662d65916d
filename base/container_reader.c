#include "base/container.h"

#include <errno.h>
#include <inttypes.h>
#include <sodium.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "base/framing.h"

#define NO_BLOCK UINT64_MAX

struct Reader {
    char *path;
    const FormatInfo *format;
    int descriptor;
    Status status;
    uint64_t size, position; /* in the content */
    uint64_t loaded;         /* the number of the block in `block` */
    uint8_t block[BLOCK_BYTES + CHECKSUM_BYTES];
};

static Status truncated(const Reader *reader) {
    return status_error("'%s' is truncated: its end is missing; copy it again, or %s", reader->path,
                        reader->format->remedy);
}

static Status damaged(const Reader *reader, const char *evidence) {
    return status_error("'%s' is damaged: %s; copy it again, or %s", reader->path, evidence,
                        reader->format->remedy);
}

static Status read_at(const Reader *reader, uint64_t offset, uint8_t *bytes, size_t size) {
    for (size_t done = 0; done < size;) {
        ssize_t got = pread(reader->descriptor, bytes + done, size - done, (off_t)(offset + done));
        if (got == 0)
            return truncated(reader);
        if (got > 0)
            done += (size_t)got;
        else if (errno != EINTR)
            return status_error("cannot read '%s': %s", reader->path, strerror(errno));
    }
    return STATUS_OK;
}

static Status wrong_magic(const Reader *reader, const uint8_t *start, size_t size) {
    TRY(file_refuse_lfs_pointer(reader->path, start, size));
    for (int format = 0; format < FORMAT_COUNT && size >= MAGIC_BYTES; format++) {
        const FormatInfo *other = format_info((Format)format);
        if (memcmp(start, other->magic, MAGIC_BYTES) == 0)
            return status_error("'%s' is %s, not %s", reader->path, other->description,
                                reader->format->description);
    }
    return status_error("'%s' is not an AEGIS file; expected %s", reader->path,
                        reader->format->description);
}

static Status check_header(const Reader *reader, uint64_t file_size, uint32_t version) {
    uint8_t start[64];
    size_t size = file_size < sizeof start ? (size_t)file_size : sizeof start;
    if (size == 0)
        return status_error("'%s' is empty; expected %s", reader->path,
                            reader->format->description);
    TRY(read_at(reader, 0, start, size));
    if (memcmp(start, reader->format->magic, size < MAGIC_BYTES ? size : MAGIC_BYTES) != 0)
        return wrong_magic(reader, start, size);
    if (size < HEADER_BYTES + TRAILER_BYTES)
        return truncated(reader);
    uint32_t found;
    memcpy(&found, start + MAGIC_BYTES, sizeof found);
    if (found == version)
        return STATUS_OK;
    return status_error("'%s' comes from %s AEGIS: its format has version %" PRIu32
                        ", and this program reads version %" PRIu32 "; %s",
                        reader->path, found > version ? "a newer" : "an older", found, version,
                        found > version ? "upgrade AEGIS" : reader->format->remedy);
}

/* With one half of the trailer right the file is damaged; with neither, it was cut short. */
static Status check_trailer(Reader *reader, uint64_t file_size) {
    uint8_t trailer[TRAILER_BYTES];
    TRY(read_at(reader, file_size - TRAILER_BYTES, trailer, sizeof trailer));
    uint64_t size, body = file_size - HEADER_BYTES - TRAILER_BYTES;
    memcpy(&size, trailer, sizeof size);
    bool size_fits =
        size <= body && size + (size + BLOCK_BYTES - 1) / BLOCK_BYTES * CHECKSUM_BYTES == body;
    bool magic_fits = memcmp(trailer + sizeof size, reader->format->magic, MAGIC_BYTES) == 0;
    if (!size_fits && !magic_fits)
        return truncated(reader);
    if (!size_fits || !magic_fits)
        return damaged(reader, "its end does not match its size");
    reader->size = size;
    return STATUS_OK;
}

static Status open_file(Reader *reader, const char *path, uint32_t version) {
    if (sodium_init() < 0)
        return status_error("cannot initialise libsodium");
    reader->path = strdup(path);
    if (!reader->path)
        return status_out_of_memory();
    struct stat info;
    if (!stat(path, &info) && !S_ISREG(info.st_mode) && !S_ISDIR(info.st_mode))
        return status_error("'%s' is a pipe or a device; %s must be a regular file", path,
                            reader->format->description);
    TRY(file_open(path, &reader->descriptor));
    if (fstat(reader->descriptor, &info))
        return status_error("cannot read '%s': %s", path, strerror(errno));
    TRY(check_header(reader, (uint64_t)info.st_size, version));
    return check_trailer(reader, (uint64_t)info.st_size);
}

static void release(Reader *reader) {
    if (reader->descriptor >= 0)
        close(reader->descriptor);
    free(reader->path);
    sodium_memzero(reader, sizeof *reader);
    free(reader);
}

Status reader_open(const char *path, Format format, uint32_t version, Reader **reader) {
    *reader = NULL;
    Reader *opened = calloc(1, sizeof *opened);
    if (!opened)
        return status_out_of_memory();
    opened->format = format_info(format);
    opened->descriptor = -1;
    opened->loaded = NO_BLOCK;
    Status status = open_file(opened, path, version);
    if (status)
        release(opened);
    else
        *reader = opened;
    return status;
}

Status reader_close(Reader *reader, Status status) {
    if (!status && reader_left(reader))
        reader_fail(reader, "%" PRIu64 " unexpected bytes follow the content", reader_left(reader));
    if (reader->status) {
        status_free(status);
        status = reader->status;
    } else {
        status = status_context(status, "%s", reader->path);
    }
    release(reader);
    return status;
}

bool reader_failed(const Reader *reader) {
    return reader->status != STATUS_OK;
}

uint64_t reader_left(const Reader *reader) {
    return reader->status ? 0 : reader->size - reader->position;
}

void reader_fail(Reader *reader, const char *format, ...) {
    if (reader->status)
        return;
    char reason[256];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(reason, sizeof reason, format, arguments);
    va_end(arguments);
    reader->status =
        status_error("'%s' is invalid: %s; %s", reader->path, reason, reader->format->remedy);
}

static size_t block_size(const Reader *reader, uint64_t number) {
    uint64_t rest = reader->size - number * BLOCK_BYTES;
    return rest < BLOCK_BYTES ? (size_t)rest : BLOCK_BYTES;
}

static Status load_block(Reader *reader, uint64_t number) {
    size_t size = block_size(reader, number);
    TRY(read_at(reader, HEADER_BYTES + number * sizeof reader->block, reader->block,
                size + CHECKSUM_BYTES));
    uint8_t checksum[CHECKSUM_BYTES];
    block_checksum(reader->block, size, number, checksum);
    if (memcmp(checksum, reader->block + size, CHECKSUM_BYTES) != 0)
        return damaged(reader, "a checksum does not match");
    reader->loaded = number;
    return STATUS_OK;
}

void reader_content_id(Reader *reader, uint8_t id[CONTENT_ID_BYTES]) {
    crypto_generichash_state hash;
    crypto_generichash_init(&hash, NULL, 0, CONTENT_ID_BYTES);
    for (uint64_t number = 0; number * BLOCK_BYTES < reader->size && !reader->status; number++) {
        reader->status = load_block(reader, number);
        crypto_generichash_update(&hash, reader->block, block_size(reader, number));
    }
    crypto_generichash_final(&hash, id, CONTENT_ID_BYTES);
}

/* False, with an error recorded, unless `count` items of `size` bytes are left. */
static bool holds(Reader *reader, uint64_t count, uint64_t size) {
    uint64_t bytes;
    if (__builtin_mul_overflow(count, size, &bytes) || bytes > reader_left(reader))
        reader_fail(reader, "the content ends too early");
    return !reader->status;
}

void read_bytes(Reader *reader, void *bytes, size_t size) {
    size_t done = 0;
    while (done < size && holds(reader, size - done, 1)) {
        uint64_t number = reader->position / BLOCK_BYTES;
        if (number != reader->loaded)
            reader->status = load_block(reader, number);
        if (reader->status)
            break;
        size_t offset = reader->position % BLOCK_BYTES;
        size_t part = size - done < BLOCK_BYTES - offset ? size - done : BLOCK_BYTES - offset;
        memcpy((uint8_t *)bytes + done, reader->block + offset, part);
        reader->position += part;
        done += part;
    }
    if (done < size)
        memset(bytes, 0, size);
}

void read_skip(Reader *reader, uint64_t size) {
    if (holds(reader, size, 1))
        reader->position += size;
}

uint8_t read_u8(Reader *reader) {
    uint8_t value;
    read_bytes(reader, &value, sizeof value);
    return value;
}

bool read_bool(Reader *reader) {
    uint8_t value = read_u8(reader);
    if (value > 1)
        reader_fail(reader, "a flag is %u, not 0 or 1", value);
    return value == 1;
}

uint32_t read_u32(Reader *reader) {
    uint32_t value;
    read_bytes(reader, &value, sizeof value);
    return value;
}

uint64_t read_u64(Reader *reader) {
    uint64_t value;
    read_bytes(reader, &value, sizeof value);
    return value;
}

double read_f64(Reader *reader) {
    double value;
    read_bytes(reader, &value, sizeof value);
    return value;
}

uint64_t read_varint(Reader *reader) {
    uint64_t value = 0;
    for (unsigned shift = 0;; shift += 7) {
        uint8_t byte = read_u8(reader);
        if (shift == 63 && byte > 1)
            reader_fail(reader, "a number has more than 64 bits");
        if (reader->status)
            return 0;
        value |= (uint64_t)(byte & 0x7f) << shift;
        if (byte < 0x80)
            return value;
    }
}

uint32_t read_bounded(Reader *reader, uint32_t most) {
    uint64_t value = read_varint(reader);
    if (value <= most)
        return (uint32_t)value;
    reader_fail(reader, "a value is %" PRIu64 " where at most %" PRIu32 " is allowed", value, most);
    return 0;
}

int64_t read_signed(Reader *reader) {
    uint64_t zigzag = read_varint(reader);
    return (int64_t)(zigzag & 1 ? ~(zigzag >> 1) : zigzag >> 1);
}

uint32_t read_count(Reader *reader, size_t item_bytes) {
    uint32_t count = read_bounded(reader, UINT32_MAX);
    return holds(reader, count, item_bytes) ? count : 0;
}

static void *allocate(Reader *reader, Arena *arena, size_t bytes) {
    void *memory = reader->status ? NULL : arena_alloc(arena, bytes, 1);
    if (!memory && !reader->status)
        reader->status = status_out_of_memory();
    return memory;
}

void *read_array(Reader *reader, Arena *arena, uint64_t count, size_t size) {
    void *items = holds(reader, count, size) ? allocate(reader, arena, count * size) : NULL;
    if (items)
        read_bytes(reader, items, count * size);
    return reader->status ? NULL : items;
}

const char *read_string(Reader *reader, Arena *arena) {
    size_t length = read_count(reader, 1);
    char *text = allocate(reader, arena, length + 1);
    if (!text)
        return "";
    read_bytes(reader, text, length);
    if (strlen(text) != length)
        reader_fail(reader, "a name holds a zero byte");
    return reader->status ? "" : text;
}

#include "base/text.h"

#include <stdbool.h>
#include <stdint.h>
#include <string.h>
#include <utf8proc.h>

#include "base/file.h"
#include "base/limits.h"

enum {
    BYTE_ORDER_MARK = 0xfeff,
    INVALID = -1,
    NO_BREAK_SPACE = 0xa0, /* in Windows-1252 */
    FOREIGN_RUN = 4
};

/* Decodes the character at `bytes`, of which `left` remain (at least 1), and sets its `length`. */
typedef int32_t (*Decoder)(const uint8_t *bytes, size_t left, size_t *length);

static int32_t decode_utf8(const uint8_t *bytes, size_t left, size_t *length) {
    int32_t character;
    utf8proc_ssize_t used = utf8proc_iterate(bytes, (utf8proc_ssize_t)left, &character);
    *length = used > 0 ? (size_t)used : 1;
    return used > 0 ? character : INVALID;
}

static int32_t decode_windows_1252(const uint8_t *bytes, size_t left, size_t *length) {
    /* It differs from Latin-1 only from 0x80 to 0x9f. */
    static const int32_t HIGH[32] = {
        0x20ac, INVALID, 0x201a,  0x0192, 0x201e,  0x2026,  0x2020, 0x2021,  0x02c6, 0x2030, 0x0160,
        0x2039, 0x0152,  INVALID, 0x017d, INVALID, INVALID, 0x2018, 0x2019,  0x201c, 0x201d, 0x2022,
        0x2013, 0x2014,  0x02dc,  0x2122, 0x0161,  0x203a,  0x0153, INVALID, 0x017e, 0x0178};
    *length = 1;
    /* Western words have few accented letters in a row; Cyrillic, Greek or Chinese ones would
     * be little else, so a run of such bytes means another code page, unless it repeats one. */
    size_t run = 0, repeats = 0;
    while (run < left && run < FOREIGN_RUN && bytes[run] >= 0x80 && bytes[run] != NO_BREAK_SPACE)
        repeats += bytes[run++] == bytes[0];
    if (run == FOREIGN_RUN && repeats < run)
        return INVALID;
    return bytes[0] >= 0x80 && bytes[0] < 0xa0 ? HIGH[bytes[0] - 0x80] : bytes[0];
}

/* `high` is the position of a unit's high byte. */
static int32_t decode_utf16(const uint8_t *bytes, size_t left, size_t *length, int high) {
    *length = 2;
    if (left < 2)
        return INVALID;
    int32_t first = bytes[high] << 8 | bytes[1 - high];
    if (first < 0xd800 || first > 0xdfff)
        return first;
    if (first >= 0xdc00 || left < 4)
        return INVALID;
    *length = 4;
    int32_t second = bytes[2 + high] << 8 | bytes[3 - high];
    if (second < 0xdc00 || second > 0xdfff)
        return INVALID;
    return 0x10000 + ((first - 0xd800) << 10) + (second - 0xdc00);
}

static int32_t decode_utf16_little(const uint8_t *bytes, size_t left, size_t *length) {
    return decode_utf16(bytes, left, length, 1);
}

static int32_t decode_utf16_big(const uint8_t *bytes, size_t left, size_t *length) {
    return decode_utf16(bytes, left, length, 0);
}

/* Without a mark, UTF-16 shows in the zero high bytes of ASCII characters. */
static Decoder detect_utf16(const uint8_t *bytes, size_t size) {
    if (size >= 2 && bytes[0] == 0xff && bytes[1] == 0xfe)
        return decode_utf16_little;
    if (size >= 2 && bytes[0] == 0xfe && bytes[1] == 0xff)
        return decode_utf16_big;
    size_t sample = size < 1024 ? size : 1024, zeros[2] = {0, 0};
    for (size_t i = 0; i < sample; i++)
        zeros[i % 2] += bytes[i] == 0;
    if (size % 2 || (zeros[0] <= sample / 4 && zeros[1] <= sample / 4))
        return NULL;
    return zeros[1] > zeros[0] ? decode_utf16_little : decode_utf16_big;
}

/* One valid multi-byte character makes the file UTF-8, so a mixture is refused, not misread. The
 * exception is French: an accented letter, a no-break space and a closing quote happen to be one.
 */
static Decoder detect_encoding(const uint8_t *bytes, size_t size) {
    Decoder wide = detect_utf16(bytes, size);
    if (wide)
        return wide;
    bool invalid = false;
    for (size_t i = 0, length; i < size; i += length) {
        if (decode_utf8(bytes + i, size - i, &length) == INVALID)
            invalid = true;
        else if (length > 1 && (length != 3 || memcmp(bytes + i + 1, "\xa0\xbb", 2) != 0))
            return decode_utf8;
    }
    return invalid ? decode_windows_1252 : decode_utf8;
}

/* With no `out`, only measures. */
static Status transcode(const char *name, const uint8_t *bytes, size_t size, Decoder decode,
                        char *out, size_t *out_length) {
    size_t line = 1, written = 0, length;
    bool after_return = false;
    for (size_t at = 0; at < size; at += length) {
        int32_t character = decode(bytes + at, size - at, &length);
        if (character == 0)
            return status_error("%s:%zu: this is not text (it has a zero byte); expected a text "
                                "file in UTF-8",
                                name, line);
        if (character == INVALID)
            return status_error("%s:%zu: byte 0x%02x is in an unknown encoding, or the file mixes "
                                "two; save it as UTF-8",
                                name, line, bytes[at]);
        bool skip =
            (character == '\n' && after_return) || (character == BYTE_ORDER_MARK && !written);
        after_return = character == '\r';
        if (skip)
            continue;
        if (after_return)
            character = '\n';
        line += character == '\n';
        uint8_t spare[4];
        written += (size_t)utf8proc_encode_char(character, out ? (uint8_t *)out + written : spare);
    }
    *out_length = written;
    return STATUS_OK;
}

Status text_decode(Arena *arena, const char *name, const void *bytes, size_t size, char **text,
                   size_t *length) {
    Decoder decode = detect_encoding(bytes, size);
    size_t needed = 0;
    TRY(transcode(name, bytes, size, decode, NULL, &needed));
    ARENA_NEW(arena, *text, needed + 1);
    return transcode(name, bytes, size, decode, *text, length ? length : &needed);
}

Status text_read_at_most(Arena *arena, const char *path, const char *kind, size_t most_bytes,
                         char **text, size_t *length) {
    FileView view;
    TRY(file_map_at_most(path, kind, most_bytes, &view));
    Status status = text_decode(arena, path, view.bytes, view.size, text, length);
    file_unmap(&view);
    return status;
}

Status text_read(Arena *arena, const char *path, char **text, size_t *length) {
    return text_read_at_most(arena, path, "a text file", TEXT_MAX_BYTES, text, length);
}

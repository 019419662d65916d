/* Text as people save it. Every text format is decoded here and nowhere else. */
#ifndef AEGIS_BASE_TEXT_H
#define AEGIS_BASE_TEXT_H

#include <stddef.h>

#include "base/arena.h"

/* Accepts UTF-8 and UTF-16, with or without a byte-order mark, and Windows-1252; lines may end in
 * LF, CRLF or CR. Gives valid UTF-8 with LF, ended by its only NUL. `name` is for errors, and
 * `length` may be NULL. */
MUST_USE Status text_decode(Arena *arena, const char *name, const void *bytes, size_t size,
                            char **text, size_t *length);
MUST_USE Status text_read(Arena *arena, const char *path, char **text, size_t *length);

/* For a kind of file, such as "a YAML file", that has a lower limit than TEXT_MAX_BYTES. */
MUST_USE Status text_read_at_most(Arena *arena, const char *path, const char *kind,
                                  size_t most_bytes, char **text, size_t *length);

#endif

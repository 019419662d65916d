/* Atomic writes: after a kill or a full disk, the path holds the old file or none. */
#ifndef AEGIS_BASE_OUTPUT_H
#define AEGIS_BASE_OUTPUT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>

#include "base/status.h"

typedef enum {
    OUTPUT_DEFAULT = 0,
    OUTPUT_PRIVATE = 1,    /* mode 0600, and durable: a secret cannot be made again */
    OUTPUT_NO_REPLACE = 2, /* an existing file is an error */
    OUTPUT_DURABLE = 4     /* forced to the disk, so that it outlasts a power cut */
} OutputFlags;

/* A device or a pipe (/dev/null, /dev/stdout) is written in place. A link's target is replaced. */
typedef struct {
    FILE *stream; /* write here; output_close notices any error */
    char *path, *target, *temporary;
    unsigned flags;
    bool named; /* the temporary file is visible in its folder */
} Output;

MUST_USE Status output_open(const char *path, unsigned flags, Output *output);

/* As fwrite, but reports an error at once. */
MUST_USE Status output_write(Output *output, const void *bytes, size_t size);

/* Publishes the file if `status` is success; otherwise discards it and returns `status`. */
MUST_USE Status output_close(Output *output, Status status);

MUST_USE Status output_write_file(const char *path, unsigned flags, const void *bytes, size_t size);

/* Whether the path is a device, a pipe or a standard stream. */
bool output_is_in_place(const char *path);

/* Fails if output_open would, and writes nothing: call it before long work. */
MUST_USE Status output_check(const char *path, unsigned flags);

/* For a process that is about to end at once; a signal handler may call it. Removes the unfinished
 * outputs that have a name, which they have only on a file system without O_TMPFILE. */
void output_remove_unfinished(void);

#endif

/* Reading whole files. Every error names the file. */
#ifndef AEGIS_BASE_FILE_H
#define AEGIS_BASE_FILE_H

#include <stdbool.h>
#include <stddef.h>

#include "base/arena.h"

typedef struct {
    const unsigned char *bytes;
    size_t size;
    bool mapped;
} FileView; /* {0} is an empty view */

/* Maps a regular file, and reads anything else (a pipe) into memory. A folder and a Git LFS
 * pointer are refused. */
MUST_USE Status file_map(const char *path, FileView *view);

/* The same for a kind of file, such as "a YAML file", that has a limit. Reads no more than that. */
MUST_USE Status file_map_at_most(const char *path, const char *kind, size_t most_bytes,
                                 FileView *view);
void file_unmap(FileView *view);

/* As file_map, but a copy, with a NUL after its `size` bytes. For text, see text.h. */
MUST_USE Status file_read(Arena *arena, const char *path, char **bytes, size_t *size);

/* The two checks of file_map, for code that reads a file piece by piece. */
MUST_USE Status file_open(const char *path, int *descriptor);
MUST_USE Status file_refuse_lfs_pointer(const char *path, const void *start, size_t size);

bool file_exists(const char *path); /* of any type */
bool file_is_folder(const char *path);

/* Makes the folder and its missing parents. */
MUST_USE Status folder_create(const char *path);

/* The paths of the entries with `extension` (".npy", in any case), sorted; none that is hidden. */
MUST_USE Status folder_list(Arena *arena, const char *path, const char *extension,
                            const char ***paths, size_t *count);

#endif

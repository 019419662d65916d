/* Path manipulation. A function that takes an arena returns NULL when memory runs out. */
#ifndef AEGIS_BASE_PATH_H
#define AEGIS_BASE_PATH_H

#include <stdbool.h>

#include "base/arena.h"

const char *path_name(const char *path);                          /* after the last slash */
const char *path_extension(const char *path);                     /* ".plan", or "" */
bool path_has_extension(const char *path, const char *extension); /* in any letter case */

/* Whether a name, joined to a folder, stays within it: it is relative, and no part is "..". */
bool path_stays_inside(const char *name);

char *path_folder(Arena *arena, const char *path);                   /* "." for a bare name */
char *path_join(Arena *arena, const char *folder, const char *name); /* an absolute name wins */
char *path_with_extension(Arena *arena, const char *path, const char *extension);

/* `name` as a file at `path` means it: relative to that file's folder. */
char *path_beside(Arena *arena, const char *path, const char *name);

/* As a shell needs it, for a message that suggests a command. */
char *path_for_shell(Arena *arena, const char *path);

#endif

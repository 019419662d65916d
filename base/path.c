#include "base/path.h"

#include <string.h>
#include <strings.h>

const char *path_name(const char *path) {
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

const char *path_extension(const char *path) {
    const char *name = path_name(path);
    const char *dot = strrchr(name, '.');
    return dot && dot != name ? dot : name + strlen(name);
}

bool path_has_extension(const char *path, const char *extension) {
    return strcasecmp(path_extension(path), extension) == 0;
}

bool path_stays_inside(const char *name) {
    for (const char *part = name; *part; part += strspn(part, "/")) {
        size_t length = strcspn(part, "/");
        if (length == 0 || (length == 2 && strncmp(part, "..", length) == 0))
            return false;
        part += length;
    }
    return true;
}

char *path_folder(Arena *arena, const char *path) {
    int length = (int)(path_name(path) - path);
    while (length > 1 && path[length - 1] == '/')
        length--;
    return length ? arena_format(arena, "%.*s", length, path) : arena_format(arena, ".");
}

char *path_join(Arena *arena, const char *folder, const char *name) {
    if (name[0] == '/' || !*folder)
        return arena_format(arena, "%s", name);
    return arena_format(arena, "%s%s%s", folder, *path_name(folder) ? "/" : "", name);
}

char *path_with_extension(Arena *arena, const char *path, const char *extension) {
    return arena_format(arena, "%.*s%s", (int)(path_extension(path) - path), path, extension);
}

char *path_beside(Arena *arena, const char *path, const char *name) {
    int length = name[0] == '/' ? 0 : (int)(path_name(path) - path);
    return arena_format(arena, "%.*s%s", length, path, name);
}

char *path_for_shell(Arena *arena, const char *path) {
    if (!strpbrk(path, " \t\n!\"#$&'()*;<>?[\\]^`{|}~"))
        return arena_format(arena, "%s", path);
    const char *done = "";
    for (const char *quote; done && (quote = strchr(path, '\'')); path = quote + 1)
        done = arena_format(arena, "%s%.*s'\\''", done, (int)(quote - path), path);
    return done ? arena_format(arena, "'%s%s'", done, path) : NULL;
}

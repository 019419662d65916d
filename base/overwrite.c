#include "base/overwrite.h"

#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/framing.h"
#include "base/output.h"
#include "base/path.h"

static bool same_inode(const char *a, const char *b) {
    struct stat first, second;
    return a && b && stat(a, &first) == 0 && stat(b, &second) == 0 &&
           first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

static bool same_file(const char *a, const char *b) {
    Arena arena = {0};
    bool same = same_inode(a, b) || (strcmp(path_name(a), path_name(b)) == 0 &&
                                     same_inode(path_folder(&arena, a), path_folder(&arena, b)));
    arena_release(&arena);
    return same;
}

/* Reads nothing past the magic. */
static bool is_secret_key(const char *path) {
    int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0)
        return false;
    char magic[MAGIC_BYTES];
    bool found = read(descriptor, magic, sizeof magic) == sizeof magic &&
                 memcmp(magic, format_info(FORMAT_SECRET_KEY)->magic, sizeof magic) == 0;
    close(descriptor);
    return found;
}

Status overwrite_check(const char *output, const char *const *others, size_t count) {
    if (output_is_in_place(output))
        return STATUS_OK;
    for (size_t i = 0; i < count; i++)
        if (others[i] && same_file(output, others[i]))
            return status_error("writing %s would destroy %s, which this command also uses; "
                                "choose another name",
                                output, others[i]);
    if (is_secret_key(output))
        return status_error("%s is a secret key, which writing would destroy; choose another name",
                            output);
    return output_check(output, OUTPUT_DEFAULT);
}

#include "base/file.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/limits.h"
#include "base/path.h"
#include "base/redzone.h"
#include "base/units.h"

static Status cannot_read(const char *path) {
    return status_error("cannot read '%s': %s", path, strerror(errno));
}

Status file_open(const char *path, int *descriptor) {
    if (file_is_folder(path))
        return status_error("'%s' is a folder; expected a file", path);
    *descriptor = open(path, O_RDONLY | O_CLOEXEC);
    return *descriptor < 0 ? cannot_read(path) : STATUS_OK;
}

Status file_refuse_lfs_pointer(const char *path, const void *start, size_t size) {
    static const char POINTER[] = "version https://git-lfs.";
    if (size < sizeof POINTER || memcmp(start, POINTER, sizeof POINTER - 1) != 0)
        return STATUS_OK;
    return status_error("'%s' is a Git LFS pointer, not the file itself; run 'git lfs pull' in "
                        "its repository",
                        path);
}

typedef struct {
    const char *kind;
    size_t bytes;
} SizeLimit;

static Status too_large(const char *path, SizeLimit limit) {
    return status_error("'%s' is larger than %s, the limit for %s; check that it is the right file",
                        path, human_bytes(limit.bytes).text, limit.kind);
}

static Status read_stream(const char *path, int descriptor, SizeLimit limit, FileView *view) {
    unsigned char *bytes = NULL;
    for (size_t capacity = 0;;) {
        if (view->size > limit.bytes)
            return too_large(path, limit);
        if (view->size == STREAM_MAX_BYTES)
            return status_error("'%s' is a stream of %s or more; give a regular file", path,
                                human_bytes(STREAM_MAX_BYTES).text);
        if (view->size == capacity) {
            capacity = capacity ? 2 * capacity : 4096;
            bytes = realloc(bytes, capacity);
            if (!bytes)
                return status_out_of_memory();
            view->bytes = bytes;
        }
        ssize_t got = read(descriptor, bytes + view->size, capacity - view->size);
        if (got == 0)
            return STATUS_OK;
        if (got > 0)
            view->size += (size_t)got;
        else if (errno != EINTR)
            return cannot_read(path);
    }
}

/* What a mapping holds past the end of its file. */
static size_t page_rest(const FileView *view) {
    return -view->size % (size_t)getpagesize();
}

static Status view_descriptor(const char *path, int descriptor, SizeLimit limit, FileView *view) {
    struct stat info;
    if (fstat(descriptor, &info))
        return cannot_read(path);
    if (!S_ISREG(info.st_mode) || info.st_size == 0)
        return read_stream(path, descriptor, limit, view);
    if ((uint64_t)info.st_size > limit.bytes)
        return too_large(path, limit);
    void *bytes = mmap(NULL, (size_t)info.st_size, PROT_READ, MAP_PRIVATE, descriptor, 0);
    if (bytes == MAP_FAILED)
        return read_stream(path, descriptor, limit, view);
    *view = (FileView){.bytes = bytes, .size = (size_t)info.st_size, .mapped = true};
    redzone_close(view->bytes + view->size, page_rest(view));
    return STATUS_OK;
}

Status file_map_at_most(const char *path, const char *kind, size_t most_bytes, FileView *view) {
    *view = (FileView){0};
    int descriptor = -1;
    TRY(file_open(path, &descriptor));
    Status status = view_descriptor(path, descriptor, (SizeLimit){kind, most_bytes}, view);
    close(descriptor);
    if (!status)
        status = file_refuse_lfs_pointer(path, view->bytes, view->size);
    if (status)
        file_unmap(view);
    return status;
}

Status file_map(const char *path, FileView *view) {
    return file_map_at_most(path, "a file", SIZE_MAX, view);
}

void file_unmap(FileView *view) {
    if (view->mapped) {
        redzone_open(view->bytes + view->size, page_rest(view));
        munmap((void *)view->bytes, view->size);
    } else {
        free((void *)view->bytes);
    }
    *view = (FileView){0};
}

Status file_read(Arena *arena, const char *path, char **bytes, size_t *size) {
    FileView view;
    TRY(file_map(path, &view));
    *size = view.size;
    *bytes = arena_alloc(arena, view.size + 1, 1);
    if (*bytes && view.size)
        memcpy(*bytes, view.bytes, view.size);
    file_unmap(&view);
    return *bytes ? STATUS_OK : status_out_of_memory();
}

bool file_exists(const char *path) {
    return access(path, F_OK) == 0;
}

bool file_is_folder(const char *path) {
    struct stat info;
    return stat(path, &info) == 0 && S_ISDIR(info.st_mode);
}

static Status create_one_folder(const char *path) {
    if (mkdir(path, 0777) == 0)
        return STATUS_OK;
    int error = errno;
    if (file_is_folder(path))
        return STATUS_OK;
    return status_error("cannot create the folder '%s': %s", path,
                        error == EEXIST ? "a file has that name" : strerror(error));
}

Status folder_create(const char *path) {
    char *prefix = strdup(path);
    if (!prefix)
        return status_out_of_memory();
    Status status = STATUS_OK;
    for (char *at = prefix; *at && !status; at++) {
        if (*at != '/' || at == prefix)
            continue;
        *at = '\0';
        status = create_one_folder(prefix);
        *at = '/';
    }
    free(prefix);
    return status ? status : create_one_folder(path);
}

static Status collect_entries(Arena *arena, DIR *folder, const char *path, const char *extension,
                              const char ***paths, size_t *count) {
    for (const struct dirent *entry; (entry = readdir(folder));) {
        if (entry->d_name[0] == '.' || !path_has_extension(entry->d_name, extension))
            continue;
        const char *joined = path_join(arena, path, entry->d_name);
        if (!joined)
            return status_out_of_memory();
        ARENA_PUSH(arena, *paths, *count, joined);
    }
    return STATUS_OK;
}

static int compare_paths(const void *a, const void *b) {
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

Status folder_list(Arena *arena, const char *path, const char *extension, const char ***paths,
                   size_t *count) {
    *paths = NULL;
    *count = 0;
    DIR *folder = opendir(path);
    if (!folder)
        return cannot_read(path);
    Status status = collect_entries(arena, folder, path, extension, paths, count);
    closedir(folder);
    if (*paths)
        qsort((void *)*paths, *count, sizeof **paths, compare_paths);
    return status;
}

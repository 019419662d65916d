#include "base/output.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <signal.h>
#include <sodium.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "base/path.h"

#define TEMPORARY_PREFIX ".aegis-"
#define DESCRIPTORS "/proc/self/fd"

enum {
    TEMPORARY_DIGITS = 8,
    MOST_LINKS = 40 /* as many as Linux follows */
};

static Status cannot_write(const char *path) {
    return status_error("cannot write '%s': %s", path,
                        errno == ENOENT ? "its folder does not exist" : strerror(errno));
}

static Status already_exists(const char *path) {
    return status_error("'%s' already exists; remove it or choose another name", path);
}

/* The standard stream that a path such as /dev/stdout stands for, or -1. The shell may have
 * pointed it at a regular file, which must then not be replaced. */
static int standard_stream(const char *path, const struct stat *info) {
    if (strncmp(path, "/dev/", strlen("/dev/")) != 0)
        return -1;
    for (int descriptor = STDOUT_FILENO; descriptor <= STDERR_FILENO; descriptor++) {
        struct stat stream;
        if (!fstat(descriptor, &stream) && stream.st_dev == info->st_dev &&
            stream.st_ino == info->st_ino)
            return descriptor;
    }
    return -1;
}

static bool is_written_in_place(const char *path, struct stat *info) {
    return !stat(path, info) && !S_ISDIR(info->st_mode) &&
           (!S_ISREG(info->st_mode) || standard_stream(path, info) >= 0);
}

static Status open_in_place(const char *path, const struct stat *info, int *descriptor) {
    int standard = standard_stream(path, info);
    if (standard >= 0)
        (void)fflush(stdout);
    *descriptor =
        standard >= 0 ? fcntl(standard, F_DUPFD_CLOEXEC, 0) : open(path, O_WRONLY | O_CLOEXEC);
    return *descriptor < 0 ? cannot_write(path) : STATUS_OK;
}

static Status check_replaceable(const char *path, unsigned flags) {
    if (!*path)
        return status_error("the name of the output file is empty");
    if (file_is_folder(path) || !*path_name(path))
        return status_error("cannot write '%s': that names a folder; give a file name", path);
    if (!file_exists(path))
        return errno == ENOENT ? STATUS_OK : cannot_write(path);
    if (flags & OUTPUT_NO_REPLACE)
        return already_exists(path);
    return access(path, W_OK) ? cannot_write(path) : STATUS_OK;
}

/* Unlike realpath, this follows a link whose target does not exist yet. The caller frees it. */
static char *follow_links(const char *path) {
    Arena arena = {0};
    char link[PATH_MAX];
    for (int i = 0; i < MOST_LINKS && path; i++) {
        ssize_t length = readlink(path, link, sizeof link - 1);
        if (length < 0)
            break;
        link[length] = '\0';
        path = path_beside(&arena, path, link);
    }
    char *target = path ? strdup(path) : NULL;
    arena_release(&arena);
    return target;
}

/* Opens the temporary's folder, by cutting its name to "folder/." for the moment. */
static int open_folder(Output *output, int flags, mode_t mode) {
    char *cut = output->temporary + (path_name(output->temporary) - output->temporary) + 1;
    *cut = '\0';
    int descriptor = open(output->temporary, flags | O_CLOEXEC, mode);
    *cut = TEMPORARY_PREFIX[1];
    return descriptor;
}

/* Where the file system allows, the file has no name until it is complete, so that a killed
 * program leaves nothing behind. */
static Status open_temporary(Output *output, int *descriptor) {
    TRY(check_replaceable(output->path, output->flags));
    output->target = follow_links(output->path);
    if (!output->target)
        return status_out_of_memory();
    int folder_length = (int)(path_name(output->target) - output->target);
    char *name = NULL;
    if (asprintf(&name, "%.*s" TEMPORARY_PREFIX "%0*" PRIx32, folder_length, output->target,
                 TEMPORARY_DIGITS, randombytes_random()) < 0)
        return status_out_of_memory();
    output->temporary = name;

    mode_t mode = output->flags & OUTPUT_PRIVATE ? 0600 : 0666;
    struct stat old;
    if (!(output->flags & OUTPUT_PRIVATE) && !stat(output->target, &old))
        mode = old.st_mode & 0666;
    if (file_is_folder(DESCRIPTORS))
        *descriptor = open_folder(output, O_TMPFILE | O_WRONLY, mode);
    if (*descriptor < 0) {
        *descriptor = open(name, O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, mode);
        output->named = *descriptor >= 0;
    }
    return *descriptor < 0 ? cannot_write(output->path) : STATUS_OK;
}

static void release(Output *output) {
    if (output->temporary && output->named)
        unlink(output->temporary);
    if (output->stream)
        (void)fclose(output->stream);
    free(output->path);
    free(output->target);
    free(output->temporary);
    *output = (Output){0};
}

static Status open_stream(Output *output) {
    if (sodium_init() < 0)
        return status_error("cannot initialise libsodium");
    struct stat info;
    int descriptor = -1;
    TRY(is_written_in_place(output->path, &info) ? open_in_place(output->path, &info, &descriptor)
                                                 : open_temporary(output, &descriptor));
    output->stream = fdopen(descriptor, "w");
    if (!output->stream) {
        close(descriptor);
        return status_out_of_memory();
    }
    /* A secret must not linger in stdio's buffer. */
    if (output->flags & OUTPUT_PRIVATE)
        (void)setvbuf(output->stream, NULL, _IONBF, 0);
    return STATUS_OK;
}

Status output_open(const char *path, unsigned flags, Output *output) {
    *output = (Output){.path = strdup(path), .flags = flags};
    Status status = output->path ? open_stream(output) : status_out_of_memory();
    if (status)
        release(output);
    return status;
}

Status output_write(Output *output, const void *bytes, size_t size) {
    if (size && fwrite(bytes, 1, size, output->stream) != size)
        return cannot_write(output->path);
    return STATUS_OK;
}

static Status name_temporary(Output *output) {
    if (output->named)
        return STATUS_OK;
    char link[32];
    (void)snprintf(link, sizeof link, DESCRIPTORS "/%d", fileno(output->stream));
    if (linkat(AT_FDCWD, link, AT_FDCWD, output->temporary, AT_SYMLINK_FOLLOW))
        return cannot_write(output->path);
    output->named = true;
    return STATUS_OK;
}

static Status move_into_place(Output *output) {
    const char *from = output->temporary, *to = output->target;
    bool exclusive = output->flags & OUTPUT_NO_REPLACE;
    if (!(exclusive ? renameat2(AT_FDCWD, from, AT_FDCWD, to, RENAME_NOREPLACE)
                    : rename(from, to))) {
        output->named = false;
        return STATUS_OK;
    }
    /* Some file systems lack the exclusive rename; a hard link is exclusive too. */
    if (exclusive && errno != EEXIST && !link(from, to))
        return STATUS_OK;
    return errno == EEXIST ? already_exists(output->path) : cannot_write(output->path);
}

static bool is_durable(const Output *output) {
    return output->temporary && (output->flags & (OUTPUT_PRIVATE | OUTPUT_DURABLE));
}

static Status flush(Output *output) {
    if (fflush(output->stream))
        return cannot_write(output->path);
    if (ferror(output->stream))
        return status_error("cannot write '%s': a write failed; is the disk full?", output->path);
    if (is_durable(output) && fsync(fileno(output->stream)))
        return cannot_write(output->path);
    return STATUS_OK;
}

/* Makes the new name durable too, where the file system can. */
static void sync_folder(Output *output) {
    int folder = open_folder(output, O_RDONLY, 0);
    if (folder < 0)
        return;
    (void)fsync(folder);
    close(folder);
}

static Status publish(Output *output) {
    if (output->temporary)
        TRY(name_temporary(output));
    FILE *stream = output->stream;
    output->stream = NULL;
    if (fclose(stream))
        return cannot_write(output->path);
    if (output->temporary)
        TRY(move_into_place(output));
    if (is_durable(output))
        sync_folder(output);
    return STATUS_OK;
}

/* Signals wait while the temporary has a name that output_remove_unfinished would not find. */
Status output_close(Output *output, Status status) {
    if (!status)
        status = flush(output);
    sigset_t held, earlier;
    if (output->temporary)
        sigfillset(&held);
    else
        sigemptyset(&held);
    pthread_sigmask(SIG_BLOCK, &held, &earlier);
    if (!status)
        status = publish(output);
    release(output);
    pthread_sigmask(SIG_SETMASK, &earlier, NULL);
    return status;
}

Status output_write_file(const char *path, unsigned flags, const void *bytes, size_t size) {
    Output output;
    TRY(output_open(path, flags, &output));
    return output_close(&output, output_write(&output, bytes, size));
}

bool output_is_in_place(const char *path) {
    struct stat info;
    return is_written_in_place(path, &info);
}

Status output_check(const char *path, unsigned flags) {
    /* Opening a pipe and closing it again would end its reader's input. */
    if (output_is_in_place(path))
        return STATUS_OK;
    Output output;
    TRY(output_open(path, flags, &output));
    release(&output);
    return STATUS_OK;
}

/* A descriptor's link can be written if the descriptor can. */
static void remove_if_unfinished(int descriptors, const char *entry) {
    char path[PATH_MAX];
    struct stat link;
    ssize_t length = readlinkat(descriptors, entry, path, sizeof path - 1);
    if (length < 0 || fstatat(descriptors, entry, &link, AT_SYMLINK_NOFOLLOW) ||
        !(link.st_mode & S_IWUSR))
        return;
    path[length] = '\0';
    const char *name = path_name(path);
    if (strlen(name) == strlen(TEMPORARY_PREFIX) + TEMPORARY_DIGITS &&
        strncmp(name, TEMPORARY_PREFIX, strlen(TEMPORARY_PREFIX)) == 0)
        unlink(path);
}

/* The kernel's list of open files stands in for one of our own, which would need a lock. */
void output_remove_unfinished(void) {
    int descriptors = open(DESCRIPTORS, O_RDONLY | O_CLOEXEC);
    if (descriptors < 0)
        return;
    _Alignas(struct dirent64) char entries[4096];
    for (ssize_t size; (size = getdents64(descriptors, entries, sizeof entries)) > 0;)
        for (ssize_t at = 0; at < size;) {
            const struct dirent64 *entry = (const struct dirent64 *)(entries + at);
            remove_if_unfinished(descriptors, entry->d_name);
            at += entry->d_reclen;
        }
    close(descriptors);
}

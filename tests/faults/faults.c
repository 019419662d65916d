/* Preloaded into a program, makes one of its writes go wrong after the bytes are written and before
 * the file has its name.
 *
 *   FAULT_WRITE=N     which of the program's output files, from 1
 *   FAULT_SIGNAL=N    the signal that then arrives; without it, the disk is full
 *   FAULT_NO_TMPFILE  the file system has no nameless files, as with NFS
 */
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static int setting(const char *name) {
    const char *value = getenv(name);
    return value ? (int)strtol(value, NULL, 10) : 0;
}

/* Each output is flushed once, when it is complete. */
int fflush(FILE *stream) {
    static int flushed;
    int (*real)(FILE *) = (int (*)(FILE *))dlsym(RTLD_NEXT, "fflush");
    int result = real(stream);
    if (!stream || fileno(stream) <= STDERR_FILENO || ++flushed != setting("FAULT_WRITE"))
        return result;
    if (setting("FAULT_SIGNAL")) {
        kill(getpid(), setting("FAULT_SIGNAL"));
        sleep(10); /* another thread may be the first to get it */
    }
    errno = ENOSPC;
    return EOF;
}

int open(const char *file, int oflag, ...) {
    bool nameless = (oflag & O_TMPFILE) == O_TMPFILE;
    if (nameless && getenv("FAULT_NO_TMPFILE")) {
        errno = EOPNOTSUPP;
        return -1;
    }
    va_list arguments;
    va_start(arguments, oflag);
    mode_t mode = nameless || (oflag & O_CREAT) ? va_arg(arguments, mode_t) : 0;
    va_end(arguments);
    return openat(AT_FDCWD, file, oflag, mode);
}

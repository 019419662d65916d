/* Chooses an input's target, and keeps it among the samples. */
#include "tests/fuzz/harness.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>

#include "base/file.h"
#include "base/integers.h"
#include "tests/fuzz/checks.h"
#include "tests/fuzz/targets/targets.h"

typedef struct {
    const char *folder;
    Status (*run)(Arena *arena, const char *path);
    bool names_any_file; /* as a model file may */
} FuzzTarget;

static const FuzzTarget TARGETS[] = {
    {"model/", fuzz_model, true},      {"document/", fuzz_document, false},
    {"folder/", fuzz_folder, false},   {"plan/", fuzz_plan, false},
    {"session/", fuzz_session, false},
};

static const FuzzTarget *running;

/* The linker sends the product's calls of open here. */
int __real_open(const char *path, int flags, ...);
int __wrap_open(const char *path, int flags, mode_t mode) {
    if (!running || (flags & O_ACCMODE) != O_RDONLY || file_is_folder(path) || !leaves_folder(path))
        return __real_open(path, flags, mode);
    require(running->names_any_file, "no name leads out of its folder");
    errno = ENOENT;
    return -1;
}

static Status run_target(const char *path, void *arena) {
    return running->run(arena, path);
}

Status harness_run(const uint8_t *input, size_t size) {
    Variation variation;
    if (!variation_parse(input, size, &variation))
        return status_error("the input's first line names no sample");
    for (size_t i = 0; i < COUNT_OF(TARGETS); i++) {
        if (strncmp(variation.path, TARGETS[i].folder, strlen(TARGETS[i].folder)) != 0)
            continue;
        Arena arena = {0};
        running = &TARGETS[i];
        Status status = variation_apply(&variation, run_target, &arena);
        running = NULL;
        arena_release(&arena);
        return status;
    }
    return status_error("'%s' belongs to no target", variation.path);
}

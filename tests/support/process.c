#include "tests/support/process.h"

#include <fcntl.h>
#include <limits.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/path.h"
#include "tests/support/check.h"
#include "tests/support/scratch.h"

ProcessResult process_run(const char *const *argv) {
    const char *out = scratch_path(".process/out"), *err = scratch_path(".process/err");
    int flags = O_WRONLY | O_CREAT | O_TRUNC;
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, out, flags, 0600);
    posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, err, flags, 0600);
    pid_t child;
    int error = posix_spawnp(&child, argv[0], &actions, NULL, (char *const *)argv, environ);
    posix_spawn_file_actions_destroy(&actions);
    if (error)
        fail_msg("cannot run %s: %s", argv[0], strerror(error));

    int ending = 0;
    assert_int_equal(waitpid(child, &ending, 0), child);
    ProcessResult result = {WEXITSTATUS(ending), scratch_read(out, NULL), scratch_read(err, NULL)};
    if (!WIFEXITED(ending))
        fail_msg("%s died of signal %d:\n%s", argv[0], WTERMSIG(ending), result.err);
    return result;
}

/* A test is BUILD/tests/FOLDER/test_x, and a program is BUILD/bin/NAME. */
const char *program_path(const char *name) {
    char self[PATH_MAX];
    assert_non_null(realpath("/proc/self/exe", self));
    const char *build = self;
    for (int level = 0; level < 3; level++)
        build = path_folder(scratch_arena(), build);
    return scratch_format("%s/bin/%s", build, name);
}

#include <dirent.h>
#include <signal.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/cli.h"
#include "base/file.h"
#include "base/output.h"
#include "base/path.h"
#include "tests/support/check.h"
#include "tests/support/scratch.h"

static int entries_beside(const char *path) {
    DIR *folder = opendir(path_folder(scratch_arena(), path));
    int count = -2;
    while (folder && readdir(folder))
        count++;
    if (folder)
        closedir(folder);
    return count;
}

TEST(reading_names_what_is_wrong) {
    FileView view;
    assert_fails_with(file_map(scratch_path("absent"), &view), "absent': No such file");
    assert_fails_with(file_map(scratch_path("folder/"), &view), "is a folder");
    const char *pointer = scratch_text("lfs", "version https://git-lfs.github.com/spec/v1\n");
    assert_fails_with(file_map(pointer, &view), "git lfs pull");
    assert_string_equal(scratch_read(scratch_text("empty", ""), NULL), "");
}

TEST(pipes_are_read_and_written_in_place) {
    int ends[2];
    assert_int_equal(pipe(ends), 0);
    char text[9000] = {0};
    memset(text, 'x', sizeof text - 1);
    const char *path = scratch_format("/dev/fd/%d", ends[1]);
    assert_ok(output_write_file(path, OUTPUT_NO_REPLACE, text, strlen(text)));
    close(ends[1]);
    assert_string_equal(scratch_read(scratch_format("/dev/fd/%d", ends[0]), NULL), text);
    close(ends[0]);
}

TEST(redirected_standard_output_is_appended_to) {
    const char *path = scratch_text("log", "before ");
    assert_int_equal(fflush(stdout), 0);
    FILE *log = fopen(path, "a");
    int saved = dup(STDOUT_FILENO);
    dup2(fileno(log), STDOUT_FILENO);
    Status status = output_write_file("/dev/fd/1", OUTPUT_DEFAULT, "after", 5);
    dup2(saved, STDOUT_FILENO);
    close(saved);
    assert_int_equal(fclose(log), 0);
    assert_ok(status);
    assert_string_equal(scratch_read(path, NULL), "before after");
}

TEST(a_private_file_is_private_even_when_it_replaces_another) {
    const char *path = scratch_text("secret", "old");
    assert_ok(output_write_file(path, OUTPUT_PRIVATE, "new", 3));
    struct stat info;
    assert_int_equal(stat(path, &info), 0);
    assert_int_equal(info.st_mode & 0777, 0600);
    assert_string_equal(scratch_read(path, NULL), "new");
}

TEST(no_replace_also_refuses_a_file_that_appears_meanwhile) {
    Output output;
    const char *path = scratch_path("race/key");
    assert_ok(output_open(path, OUTPUT_NO_REPLACE, &output));
    scratch_text("race/key", "first");
    assert_fails_with(output_close(&output, STATUS_OK), "already exists");
    assert_fails_with(output_check(path, OUTPUT_NO_REPLACE), "already exists");
    assert_string_equal(scratch_read(path, NULL), "first");
    assert_int_equal(entries_beside(path), 1);
}

TEST(a_failed_write_leaves_the_old_file) {
    const char *path = scratch_text("full/file", "old");
    static const char LARGE[100000];
    struct rlimit saved;
    getrlimit(RLIMIT_FSIZE, &saved);
    cli_start();
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){1000, saved.rlim_max});
    Status at_once = output_write_file(path, OUTPUT_DEFAULT, LARGE, sizeof LARGE);
    Status on_closing = output_write_file(path, OUTPUT_DEFAULT, LARGE, 1001);
    setrlimit(RLIMIT_FSIZE, &saved);
    assert_fails_with(at_once, "File too large");
    assert_fails_with(on_closing, "File too large");
    assert_string_equal(scratch_read(path, NULL), "old");
    assert_int_equal(entries_beside(path), 1);
}

TEST(a_kill_leaves_the_old_file) {
    const char *path = scratch_text("killed/file", "old");
    pid_t child = fork();
    if (child == 0) {
        Output output;
        if (!output_open(path, OUTPUT_PRIVATE, &output) && !output_write(&output, "new", 3))
            (void)raise(SIGKILL);
        _exit(1);
    }
    int ending = 0;
    assert_int_equal(waitpid(child, &ending, 0), child);
    assert_true(WIFSIGNALED(ending));
    assert_string_equal(scratch_read(path, NULL), "old");
}

TEST(a_link_keeps_pointing_at_its_target) {
    const char *target = scratch_text("target", "old"), *link = scratch_path("link");
    assert_int_equal(symlink(target, link), 0);
    assert_ok(output_write_file(link, OUTPUT_DEFAULT, "new", 3));
    assert_string_equal(scratch_read(target, NULL), "new");
}

TEST(links_may_lead_to_a_file_that_does_not_exist_yet) {
    const char *target = scratch_path("other disk/keys"), *first = scratch_path("here/first");
    assert_int_equal(symlink("second", first), 0);
    assert_int_equal(symlink("../other disk/keys", scratch_path("here/second")), 0);
    assert_ok(output_write_file(first, OUTPUT_DEFAULT, "new", 3));
    assert_string_equal(scratch_read(target, NULL), "new");
    assert_int_equal(symlink("loop", scratch_path("here/loop")), 0);
    assert_fails_with(output_check(scratch_path("here/loop"), 0), "symbolic links");
}

TEST(bad_output_paths_fail_early) {
    assert_fails_with(output_check(scratch_format("%s/x", scratch_path("none")), 0),
                      "its folder does not exist");
    assert_fails_with(output_check(scratch_path("folder/"), 0), "names a folder");
    assert_fails_with(output_check("", 0), "empty");
    assert_ok(output_check(scratch_path("checked/x"), 0));
    assert_int_equal(entries_beside(scratch_path("checked/x")), 0);
    assert_fails_with(folder_create(scratch_text("plain", "")), "a file has that name");
}

TEST(paths_split_and_join) {
    Arena *arena = scratch_arena();
    assert_string_equal(path_extension("a.b/c"), "");
    assert_string_equal(path_extension(".hidden"), "");
    assert_true(path_has_extension("My Data.CSV", ".csv"));
    assert_string_equal(path_folder(arena, "x"), ".");
    assert_string_equal(path_folder(arena, "/x"), "/");
    assert_string_equal(path_folder(arena, "a//x"), "a");
    assert_string_equal(path_join(arena, "a/", "b"), "a/b");
    assert_string_equal(path_join(arena, "a", "/b"), "/b");
    assert_string_equal(path_with_extension(arena, "a/m.v2.plan", ".client"), "a/m.v2.client");
    assert_string_equal(path_beside(arena, "a/m.aegis", "w.bin"), "a/w.bin");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reading_names_what_is_wrong),
        cmocka_unit_test(pipes_are_read_and_written_in_place),
        cmocka_unit_test(redirected_standard_output_is_appended_to),
        cmocka_unit_test(a_private_file_is_private_even_when_it_replaces_another),
        cmocka_unit_test(no_replace_also_refuses_a_file_that_appears_meanwhile),
        cmocka_unit_test(a_failed_write_leaves_the_old_file),
        cmocka_unit_test(a_kill_leaves_the_old_file),
        cmocka_unit_test(a_link_keeps_pointing_at_its_target),
        cmocka_unit_test(links_may_lead_to_a_file_that_does_not_exist_yet),
        cmocka_unit_test(bad_output_paths_fail_early),
        cmocka_unit_test(paths_split_and_join),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

/* Running a program as a user would. */
#ifndef AEGIS_TESTS_SUPPORT_PROCESS_H
#define AEGIS_TESTS_SUPPORT_PROCESS_H

typedef struct {
    int status;
    const char *out, *err; /* in the scratch arena */
} ProcessResult;

/* `argv` ends with NULL, and standard input is empty. Death by a signal fails the test. */
ProcessResult process_run(const char *const *argv);
#define RUN_PROCESS(...) process_run((const char *const[]){__VA_ARGS__, NULL})

/* The path of one of our programs ("aegisc") in the build that this test belongs to. */
const char *program_path(const char *name);

#endif

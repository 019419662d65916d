/* What the programs' main functions share. An int result is the exit status. */
#ifndef AEGIS_BASE_CLI_H
#define AEGIS_BASE_CLI_H

#include "base/options.h"

enum {
    EXIT_USAGE = 2
};

/* Call first. A closed pipe or a file size limit then fails a write instead of sending a signal.
 * Ctrl-C ends the program with status 1; neither it, SIGTERM nor SIGHUP leaves a temporary file,
 * provided that outputs are closed on the main thread. */
void cli_start(void);

/* True when the command should run. Otherwise it has printed the help, the version or a usage
 * error, and the program ends with `exit_status`. */
MUST_USE bool cli_parse(const Command *command, int argc, char **argv, int *exit_status);

/* Prints and frees `status`, points to `name --help`, and returns EXIT_USAGE. */
int cli_usage_error(const char *name, Status status);

/* Prints and frees `status`, and checks that standard output was written. Returns 0 or 1. */
int cli_finish(const char *name, Status status);

typedef struct {
    const char *name; /* "keygen" */
    const char *summary;
    int (*run)(int argc, char **argv); /* argv[0] is the subcommand's name */
} Subcommand;

/* Runs the subcommand that argv[1] names; also answers --help and --version. */
int cli_dispatch(const char *name, const char *summary, const Subcommand *subcommands, size_t count,
                 int argc, char **argv);

#endif

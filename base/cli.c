#include "base/cli.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/integers.h"
#include "base/output.h"
#include "base/suggest.h"
#include "base/version.h"

/* Passes the signal to the main thread, which holds it back while it puts an output in place. */
static void stop(int number) {
    if (gettid() != getpid()) {
        tgkill(getpid(), getpid(), number);
        return;
    }
    output_remove_unfinished();
    if (number == SIGINT) {
        static const char MESSAGE[] = "\ninterrupted\n";
        (void)!write(STDERR_FILENO, MESSAGE, sizeof MESSAGE - 1);
        _exit(EXIT_FAILURE);
    }
    (void)signal(number, SIG_DFL);
    (void)raise(number);
    _exit(EXIT_FAILURE); /* the first process of a container ignores that */
}

void cli_start(void) {
    static const int STOPS[] = {SIGINT, SIGTERM, SIGHUP};
    const struct sigaction action = {.sa_handler = stop, .sa_flags = SA_RESTART | SA_NODEFER};
    for (size_t i = 0; i < COUNT_OF(STOPS); i++) {
        struct sigaction inherited; /* nohup and background jobs ignore some */
        if (sigaction(STOPS[i], NULL, &inherited) == 0 && inherited.sa_handler != SIG_IGN)
            sigaction(STOPS[i], &action, NULL);
    }
    (void)signal(SIGPIPE, SIG_IGN);
    (void)signal(SIGXFSZ, SIG_IGN);
}

/* "aegisc import" belongs to the program "aegisc". */
static int program_length(const char *name) {
    return (int)strcspn(name, " ");
}

static void report(const char *name, Status status) {
    fprintf(stderr, "%.*s: %s\n", program_length(name), name, status_message(status));
    status_free(status);
}

int cli_usage_error(const char *name, Status status) {
    report(name, status);
    fprintf(stderr, "Try '%s --help'.\n", name);
    return EXIT_USAGE;
}

int cli_finish(const char *name, Status status) {
    errno = EIO;
    bool unwritten = fflush(stdout) || ferror(stdout);
    if (!status && unwritten)
        status = status_error("cannot write to standard output: %s", strerror(errno));
    if (!status)
        return EXIT_SUCCESS;
    report(name, status);
    return EXIT_FAILURE;
}

static int print_version(const char *name) {
    printf("%.*s %s\n", program_length(name), name, AEGIS_VERSION);
    return cli_finish(name, STATUS_OK);
}

bool cli_parse(const Command *command, int argc, char **argv, int *exit_status) {
    OptionsRequest request;
    Status status = options_parse(command, argc, argv, &request);
    if (status) {
        *exit_status = cli_usage_error(command->name, status);
        return false;
    }
    *exit_status = EXIT_SUCCESS;
    if (request == OPTIONS_VERSION)
        *exit_status = print_version(command->name);
    if (request == OPTIONS_HELP) {
        options_print_help(command, stdout);
        *exit_status = cli_finish(command->name, STATUS_OK);
    }
    return request == OPTIONS_RUN;
}

static void print_overview(const char *name, const char *summary, const Subcommand *subcommands,
                           size_t count, FILE *stream) {
    fprintf(stream, "Usage: %s COMMAND [OPTIONS]\n\n%s\n\n", name, summary);
    for (size_t i = 0; i < count; i++)
        fprintf(stream, "  %-12s%s\n", subcommands[i].name, subcommands[i].summary);
    fprintf(stream,
            "\n'%s COMMAND --help' describes a command; '%s --version' gives the version.\n", name,
            name);
}

int cli_dispatch(const char *name, const char *summary, const Subcommand *subcommands, size_t count,
                 int argc, char **argv) {
    if (argc < 2) {
        print_overview(name, summary, subcommands, count, stderr);
        return EXIT_USAGE;
    }
    if (options_request(argv[1]) == OPTIONS_VERSION)
        return print_version(name);
    if (options_request(argv[1]) == OPTIONS_HELP) {
        print_overview(name, summary, subcommands, count, stdout);
        return cli_finish(name, STATUS_OK);
    }
    Suggestion suggestion = {.typed = argv[1]};
    for (size_t i = 0; i < count; i++) {
        if (strcmp(argv[1], subcommands[i].name) == 0)
            return subcommands[i].run(argc - 1, argv + 1);
        suggestion_offer(&suggestion, subcommands[i].name);
    }
    return cli_usage_error(
        name, status_error("unknown command '%s'%s", argv[1], suggestion_hint(&suggestion).text));
}

#include "base/cli.h"
#include "base/integers.h"
#include "runtime/cli/answers.h"
#include "runtime/cli/client/commands.h"

typedef struct {
    const ClientFile *file;
    bool json;
    Trust trust;
} Printer;

static Status print_batch(void *context, const Answer *answers, uint32_t count) {
    Printer *printer = context;
    return answers_print(printer->file, answers, count, printer->json, &printer->trust);
}

int decrypt_main(int argc, char **argv) {
    Session session = {0};
    const char *secret = NULL, *path = NULL;
    Printer printer = {.file = &session.file};
    const Option options[] = {
        SESSION_OPTIONS(&session),
        SECRET_OPTION(&secret),
        {.name = "response.ct", .required = true, .text = &path, .help = "the server's response"},
        {.name = "--json", .flag = &printer.json, .help = "print each answer as a line of JSON"},
    };
    const Command command = {
        "aegis-client decrypt", "Prints the answers in a response, in the order of the inputs.",
        options, COUNT_OF(options),
        "If a value inside the model left its calibrated range, the answer is withheld, the input "
        "is\nnamed on standard error, and the exit status is 1."};
    int exit_status;
    if (!cli_parse(&command, argc, argv, &exit_status))
        return exit_status;
    Status status = command_start(&session, secret);
    if (!status)
        status = session_decrypt(&session, path, print_batch, &printer);
    if (!status)
        status = trust_verdict(&printer.trust);
    return command_finish(&session, command.name, status);
}

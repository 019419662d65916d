#include "base/cli.h"
#include "base/integers.h"
#include "runtime/cli/client/commands.h"

int encrypt_main(int argc, char **argv) {
    Session session = {0};
    InputOptions inputs = {0};
    const char *secret = NULL, *path = NULL;
    const Option options[] = {
        SESSION_OPTIONS(&session),
        SECRET_OPTION(&secret),
        INPUT_OPTIONS(&inputs),
        {.name = "--out",
         .letter = 'o',
         .value_name = "request.ct",
         .required = true,
         .text = &path,
         .help = "where the request goes"},
    };
    const Command command = {"aegis-client encrypt",
                             "Tokenises, embeds and encrypts input into a request for the server.",
                             options, COUNT_OF(options), NULL};
    int exit_status;
    if (!cli_parse(&command, argc, argv, &exit_status))
        return exit_status;
    Status status = input_options_check(&inputs);
    if (status)
        return cli_usage_error(command.name, status);
    status = command_start(&session, secret);
    if (!status)
        status = session_encrypt(&session, &inputs, path);
    return command_finish(&session, command.name, status);
}

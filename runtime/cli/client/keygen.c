#include "base/cli.h"
#include "base/integers.h"
#include "runtime/cli/client/commands.h"

int keygen_main(int argc, char **argv) {
    Session session = {0};
    const char *folder = NULL;
    bool force = false;
    const Option options[] = {
        SESSION_OPTIONS(&session),
        {.name = "--out",
         .letter = 'o',
         .value_name = "FOLDER",
         .required = true,
         .text = &folder,
         .help = "where secret.key and eval.keys go; made if missing"},
        {.name = "--force", .flag = &force, .help = "replace an existing secret.key"},
    };
    const Command command = {"aegis-client keygen",
                             "Makes a secret key, and the evaluation keys that the server needs.",
                             options, COUNT_OF(options), NULL};
    int exit_status;
    if (!cli_parse(&command, argc, argv, &exit_status))
        return exit_status;
    Status status = command_start(&session, NULL);
    if (!status)
        status = session_keygen(&session, folder, force);
    return command_finish(&session, command.name, status);
}

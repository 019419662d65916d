/* aegisc: compiles a model, unless its first argument names another command. */
#include <string.h>

#include "base/file.h"
#include "base/suggest.h"
#include "compiler/cli/commands.h"

int main(int argc, char **argv) {
    static const char *const NAMES[] = {"import", "calibrate", "eval"};
    static int (*const COMMANDS[])(int, char **) = {command_import, command_calibrate,
                                                    command_eval};
    cli_start();
    if (argc < 2)
        return command_compile(argc, argv);

    Suggestion suggestion = {.typed = argv[1]};
    for (size_t i = 0; i < COUNT_OF(NAMES); i++) {
        if (strcmp(argv[1], NAMES[i]) == 0)
            return COMMANDS[i](argc - 1, argv + 1);
        suggestion_offer(&suggestion, NAMES[i]);
    }
    if (argv[1][0] == '-' || strpbrk(argv[1], "./") || file_exists(argv[1]))
        return command_compile(argc, argv);
    Hint hint = suggestion.best ? suggestion_hint(&suggestion)
                                : (Hint){"; the commands are import, calibrate and eval, and "
                                         "compiling needs none: aegisc MODEL.aegis -o NAME.plan"};
    return cli_usage_error(
        "aegisc", status_error("'%s' is neither a command nor a model file%s", argv[1], hint.text));
}

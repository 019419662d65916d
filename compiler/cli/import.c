#include "compiler/import/import.h"

#include "compiler/cli/commands.h"

int command_import(int argc, char **argv) {
    const char *folder = NULL, *path = NULL;
    uint32_t tokens = 0;
    const Option options[] = {
        {.name = "FOLDER",
         .text = &folder,
         .required = true,
         .help = "holds config.json and, for a model that can run, safetensors weights"},
        {.name = "--output",
         .letter = 'o',
         .value_name = "MODEL.aegis",
         .text = &path,
         .required = true,
         .help = "the model file to write"},
        TOKENS_OPTION(&tokens, "the longest input (default: 128, or the position table's length "
                               "if that is less)"),
    };
    const Command command = {
        .name = "aegisc import",
        .summary = "Writes a model file for a Hugging Face folder: BERT, DistilBERT, RoBERTa, "
                   "GPT-2 or Llama.",
        .options = options,
        .option_count = COUNT_OF(options),
        .notes =
            "The model file refers to the folder's weights and vocabulary, so keep the folder.",
    };
    int exit_status;
    if (!cli_parse(&command, argc, argv, &exit_status))
        return exit_status;
    return cli_finish(command.name, import_folder(folder, path, tokens, stderr));
}

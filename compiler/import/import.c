#include "compiler/import/import.h"

#include <stdlib.h>

#include "base/file.h"
#include "base/generated.h"
#include "base/integers.h"
#include "base/output.h"
#include "base/overwrite.h"
#include "base/path.h"
#include "compiler/graph/model.h"
#include "compiler/import/folder.h"
#include "compiler/import/network.h"

enum {
    DEFAULT_TOKENS = 128
};

static Status choose_tokens(const Network *network, uint32_t *tokens) {
    uint32_t rows = network->positions - min_u32(network->positions, network->first_position);
    if (rows > 0 && *tokens > rows)
        return status_error("the position table of %s has %u rows%s, too few for %u tokens; lower "
                            "--tokens",
                            network->folder, rows, network->first_position ? " in use" : "",
                            *tokens);
    if (*tokens == 0)
        *tokens = rows > 0 ? min_u32(DEFAULT_TOKENS, rows) : DEFAULT_TOKENS;
    return STATUS_OK;
}

static Status write_if_it_loads(const char *path, const char *text, FILE *notes) {
    Model model;
    TRY(status_context(model_load_text(path, text, 0, &model),
                       "nothing was written, because the folder's files do not fit together"));
    Status status = overwrite_check(path, model.files, model.file_count);
    model_release(&model);
    return status ? status : generated_write(path, text, notes);
}

static Status write_model(const Network *network, const char *prefix, uint32_t tokens,
                          const char *path, FILE *notes) {
    char *text = NULL;
    size_t size = 0;
    FILE *stream = open_memstream(&text, &size);
    if (!stream)
        return status_out_of_memory();
    network_print(network, prefix, tokens, stream);
    Status status =
        fclose(stream) == 0 ? write_if_it_loads(path, text, notes) : status_out_of_memory();
    free(text);
    return status;
}

static void print_summary(const Network *network, const char *path, uint32_t tokens, FILE *notes) {
    static const char *const POOLINGS[] = {
        [POOLING_MEAN] = "mean", [POOLING_FIRST] = "first-token", [POOLING_LAST] = "last-token"};
    fprintf(notes, "wrote %s: %s, %u layer%s of width %u, up to %u tokens, ", path,
            network->family->title, network->layers, network->layers == 1 ? "" : "s",
            network->width, tokens);
    if (network->head == HEAD_POOLED)
        fprintf(notes, "%s pooling\n", POOLINGS[network->pooling.mode]);
    else if (network->head == HEAD_NEXT_TOKEN)
        fprintf(notes, "%u next-token logits\n", network->outputs);
    else
        fprintf(notes, "%u %s\n", network->outputs, network->outputs > 1 ? "classes" : "output");
}

static void print_notes(const Network *network, const char *shell_path, FILE *notes) {
    if (network->pooling.normalized)
        fputs("note: the output is not scaled to length 1 as the original's is; cosines are the "
              "same\n",
              notes);
    if (!network->checkpoint) {
        fputs("note: the folder has no weights, so the model is shape-only: it compiles with "
              "typical ranges, but it cannot run\n",
              notes);
        return;
    }
    const char *samples = "--samples FILE";
    if (network->words == 0) {
        fputs("note: the checkpoint has no embedding tables, so the model takes .npy input only\n",
              notes);
        samples = "--samples FOLDER";
    } else if (!network->tokenizer.file) {
        fprintf(notes, "note: the model takes --ids but no text: %s\n", network->tokenizer.lacking);
        samples = "--ids FILE";
    } else if (network->tokenizer.casing_assumed) {
        fputs("note: no tokenizer_config.json sets do_lower_case, so text is put in lower case; "
              "for a cased model, write lowercase = false in the model file\n",
              notes);
    }
    fprintf(notes, "next: aegisc calibrate %s %s\n", shell_path, samples);
}

static Status import_into(Arena *arena, const char *folder, const char *path, uint32_t tokens,
                          FILE *notes) {
    if (!file_is_folder(folder))
        return status_error("%s %s; give the model's folder on this machine, which holds its "
                            "config.json",
                            folder, file_exists(folder) ? "is not a folder" : "does not exist");
    if (path_has_extension(path, ".json"))
        return status_error(
            "-o names the model file to write, as in MODEL.aegis, and cannot end in .json");
    Network network;
    const char *prefix, *shell_path = path_for_shell(arena, path);
    if (!shell_path)
        return status_out_of_memory();
    TRY(output_check(path, OUTPUT_DEFAULT));
    TRY(network_read(arena, folder, &network));
    TRY(choose_tokens(&network, &tokens));
    TRY(folder_prefix(arena, network.folder, path, &prefix));
    TRY(write_model(&network, prefix, tokens, path, notes));
    if (notes) {
        print_summary(&network, path, tokens, notes);
        print_notes(&network, shell_path, notes);
    }
    return STATUS_OK;
}

Status import_folder(const char *folder, const char *path, uint32_t tokens, FILE *notes) {
    Arena arena = {0};
    Status status = import_into(&arena, folder, path, tokens, notes);
    arena_release(&arena);
    return status;
}

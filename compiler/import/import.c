#include "compiler/import/import.h"

#include <stdlib.h>

#include "base/file.h"
#include "base/generated.h"
#include "base/integers.h"
#include "base/output.h"
#include "base/overwrite.h"
#include "base/path.h"
#include "compiler/graph/model.h"
#include "compiler/import/bert.h"

enum {
    DEFAULT_TOKENS = 128
};

static Status choose_tokens(const Bert *bert, const char *folder, uint32_t *tokens) {
    if (bert->positions > 0 && *tokens > bert->positions)
        return status_error("the position table of %s has %u rows, too few for %u tokens; lower "
                            "--tokens",
                            folder, bert->positions, *tokens);
    if (*tokens == 0)
        *tokens = bert->positions > 0 ? min_u32(DEFAULT_TOKENS, bert->positions) : DEFAULT_TOKENS;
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

static Status write_model(const Bert *bert, const char *prefix, uint32_t tokens, const char *path,
                          FILE *notes) {
    char *text = NULL;
    size_t size = 0;
    FILE *stream = open_memstream(&text, &size);
    if (!stream)
        return status_out_of_memory();
    bert_print(bert, prefix, tokens, stream);
    Status status =
        fclose(stream) == 0 ? write_if_it_loads(path, text, notes) : status_out_of_memory();
    free(text);
    return status;
}

static void print_notes(const Bert *bert, const char *path, const char *shell_path, uint32_t tokens,
                        FILE *notes) {
    fprintf(notes, "wrote %s: %u layer%s of width %u, up to %u tokens, ", path, bert->layers,
            bert->layers == 1 ? "" : "s", bert->width, tokens);
    if (bert->classes > 0)
        fprintf(notes, "%u %s\n", bert->classes, bert->classes > 1 ? "classes" : "output");
    else
        fprintf(notes, "%s pooling\n", bert->pooling.first_token ? "first-token" : "mean");
    if (bert->pooling.normalized)
        fputs("note: the output is not scaled to length 1 as the original's is; cosines are the "
              "same\n",
              notes);
    if (!bert->checkpoint) {
        fputs("note: the folder has no weights, so the model is shape-only: it compiles with "
              "typical ranges, but it cannot run\n",
              notes);
        return;
    }
    if (bert->words == 0)
        fputs("note: the checkpoint has no embedding tables, so the model takes .npy input only\n",
              notes);
    fprintf(notes, "next: aegisc calibrate %s --samples %s\n", shell_path,
            bert->words ? "FILE" : "FOLDER");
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
    Bert bert;
    const char *prefix, *shell_path = path_for_shell(arena, path);
    if (!shell_path)
        return status_out_of_memory();
    TRY(output_check(path, OUTPUT_DEFAULT));
    TRY(bert_read(arena, folder, &bert));
    TRY(choose_tokens(&bert, folder, &tokens));
    TRY(folder_prefix(arena, folder, path, &prefix));
    TRY(write_model(&bert, prefix, tokens, path, notes));
    if (notes)
        print_notes(&bert, path, shell_path, tokens, notes);
    return STATUS_OK;
}

Status import_folder(const char *folder, const char *path, uint32_t tokens, FILE *notes) {
    Arena arena = {0};
    Status status = import_into(&arena, folder, path, tokens, notes);
    arena_release(&arena);
    return status;
}

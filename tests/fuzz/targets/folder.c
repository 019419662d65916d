/* A file of a model's folder: the folder is imported, and the model then answers the inputs that
 * lie in it. */
#include <stdio.h>
#include <string.h>

#include "base/file.h"
#include "base/inputs.h"
#include "base/json.h"
#include "base/path.h"
#include "compiler/import/import.h"
#include "tests/fuzz/checks.h"
#include "tests/fuzz/targets/compiling.h"
#include "tests/fuzz/targets/targets.h"

enum {
    EVALUATED_SIZE = 512,
    MOST_TOKENS = 64
};

static Status answer(Arena *arena, const Model *model, const InputOptions *options) {
    const Graph *graph = &model->graph;
    const Inputs *inputs;
    TRY(inputs_open(arena, options, &model->embedding, graph->nodes[0].width, graph->tokens,
                    &inputs));
    Sequence text = {0};
    for (size_t i = 0; i < inputs_count(inputs); i++)
        require_ok(inputs_get(inputs, i, arena, &text));
    return graph_is_within(graph, EVALUATED_SIZE) ? evaluate_exactly(arena, model, &text)
                                                  : STATUS_OK;
}

static Status load_and_answer(Arena *arena, const char *model_path, const char *input) {
    InputOptions options = {.truncate = true};
    if (path_has_extension(input, ".npy"))
        options.input = input;
    else if (path_has_extension(input, ".ids"))
        options.ids = input;
    else
        options.texts = input;
    Model model;
    require_ok(model_load(model_path, 0, &model));
    Status status = model.graph.shape_only ? STATUS_OK : answer(arena, &model, &options);
    model_release(&model);
    return status;
}

static Status tokenize(Arena *arena, const char *tokenizer_path, const char *text_path) {
    json_t *root;
    const Tokenizer *tokenizer;
    TRY(json_file_read(tokenizer_path, &root));
    Status status = tokenizer_from_json(arena, root, NULL, &tokenizer);
    json_decref(root);
    TRY(status);
    char *text;
    size_t size;
    Tokens tokens;
    uint32_t uncut;
    TRY(file_read(arena, text_path, &text, &size));
    TRY(tokenizer_encode_input(tokenizer, arena, text, "b a", MOST_TOKENS, &tokens, &uncut));
    require(tokens.count <= MOST_TOKENS && tokens.count <= uncut, "a pair is cut to fit");
    for (uint32_t i = 0; i < tokens.count; i++) {
        require((uint32_t)tokens.ids[i] < tokenizer_size(tokenizer), "an id is in the vocabulary");
        fputs(tokenizer_spell(tokenizer, arena, (uint32_t)tokens.ids[i]), sink());
    }
    return STATUS_OK;
}

/* Inputs are called input*, and go to the model that was imported beforehand. */
Status fuzz_folder(Arena *arena, const char *path) {
    if (strstr(path, "/tokenizers/"))
        return tokenize(arena, path_with_extension(arena, path, ".json"),
                        path_with_extension(arena, path, ".txt"));
    int length = (int)(strchr(strchr(path, '/') + 1, '/') - path);
    const char *folder = arena_format(arena, "%.*s", length, path);
    if (strncmp(path_name(path), "input", strlen("input")) == 0)
        return load_and_answer(arena, path_join(arena, folder, "sample.aegis"), path);
    const char *imported = path_join(arena, folder, "imported.aegis");
    TRY(import_folder(folder, imported, 0, sink()));
    Status status = load_and_answer(arena, imported, path_join(arena, folder, "input.txt"));
    require(remove(imported) == 0, "an import leaves its model file");
    return status;
}

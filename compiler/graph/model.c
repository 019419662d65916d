#include "compiler/graph/model.h"

#include "base/file.h"
#include "base/path.h"
#include "compiler/graph/elaborate/elaborate.h"
#include "compiler/graph/inspect.h"
#include "compiler/graph/ranges.h"
#include "compiler/graph/ranges_file.h"
#include "dsl/parse.h"

/* Reads the file at `path` when `text` is NULL. */
static Status load(const char *path, const char *text, uint32_t tokens, Model *model) {
    Arena *arena = &model->arena;
    model->path = arena_format(arena, "%s", path);
    model->shell_path = path_for_shell(arena, path);
    if (!model->path || !model->shell_path)
        return status_out_of_memory();
    model->source_name = path_name(model->path);

    const Ast *program;
    TRY(text ? dsl_parse_text(arena, path, text, &program) : dsl_parse_file(arena, path, &program));
    TRY(elaborate(program, tokens, model));
    return graph_verify(&model->graph);
}

static Status load_or_release(const char *path, const char *text, uint32_t tokens, Model *model) {
    *model = (Model){0};
    Status status = load(path, text, tokens, model);
    if (status)
        model_release(model);
    return status;
}

Status model_load(const char *path, uint32_t tokens, Model *model) {
    return load_or_release(path, NULL, tokens, model);
}

Status model_load_text(const char *path, const char *text, uint32_t tokens, Model *model) {
    return load_or_release(path, text, tokens, model);
}

Status model_resolve_ranges(Model *model) {
    const char *path = ranges_file_path(&model->arena, model->path);
    if (!path)
        return status_out_of_memory();
    if (model->graph.shape_only || !file_exists(path))
        return graph_resolve_ranges(model, NULL);

    Arena arena = {0};
    Calibration calibration;
    Status status = ranges_file_read(&arena, path, model, &calibration);
    if (!status)
        status = graph_resolve_ranges(model, &calibration);
    arena_release(&arena);
    return status;
}

void model_release(Model *model) {
    arena_release(&model->arena);
    *model = (Model){0};
}

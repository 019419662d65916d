/* The statements that describe the model as a whole: each comes at most once, at the top level. */
#include "compiler/graph/elaborate/elaborator.h"

#include <string.h>

#include "base/path.h"
#include "base/suggest.h"
#include "plans/plan.h"

static Status claim(const Ast **slot, const Ast *statement, const char *keyword) {
    if (*slot)
        return location_error(statement->location, "keep only one of them",
                              "the model already has its '%s', on line %u", keyword,
                              (*slot)->location.line);
    *slot = statement;
    return STATUS_OK;
}

static Status evaluate_child(Elaborator *elaborator, const Ast *statement, uint32_t index,
                             Value *value) {
    return evaluate_expression(elaborator, &elaborator->globals, statement->children[index], value);
}

Status value_path(Elaborator *elaborator, const Value *value, const char *what, const char **path) {
    TRY(value_expect(value, VALUE_STRING, what));
    Model *model = elaborator->model;
    *path = path_beside(&model->arena, model->path, value->string);
    if (!*path)
        return status_out_of_memory();
    ARENA_PUSH(&model->arena, model->files, model->file_count, *path);
    return STATUS_OK;
}

static Status run_input(Elaborator *elaborator, const Ast *statement) {
    TRY(claim(&elaborator->input, statement, "input"));
    Value value, tensor;
    Shape shape;
    TRY(evaluate_child(elaborator, statement, 0, &value));
    TRY(value_shape(&value, &shape));
    if (shape.rank != 2)
        return location_error(value.location, "write, for example: input x: [128, 768]",
                              "the shape of the input must be [tokens, width]");
    Graph *graph = &elaborator->model->graph;
    value = (Value){VALUE_NUMBER, value.location, .number = (double)shape.sizes[0]};
    if (elaborator->tokens_override)
        value.number = elaborator->tokens_override;
    TRY(value_integer(&value, "the number of tokens", 1, DSL_MAX_TOKENS, &graph->tokens));
    if (!elaborator->layout)
        graph->layout_location = statement->location;

    GraphNode node = {GRAPH_INPUT, .location = statement->location, .width = shape.sizes[1]};
    TRY(add_node(elaborator, (DraftNode){.node = node}, &tensor));
    if (statement->count > 1) {
        TRY(evaluate_child(elaborator, statement, 1, &value));
        TRY(declare_range(elaborator, &tensor, &value));
    }
    return name_define(elaborator, &elaborator->globals,
                       (Binding){statement->text, statement->location, .value = tensor});
}

static Status run_output(Elaborator *elaborator, const Ast *statement) {
    TRY(claim(&elaborator->output, statement, "output"));
    Value value;
    TRY(evaluate_child(elaborator, statement, 0, &value));
    TRY(value_expect(&value, VALUE_TENSOR, "the output"));
    elaborator->output_node = value.node;
    return STATUS_OK;
}

static Status run_checkpoint(Elaborator *elaborator, const Ast *statement) {
    TRY(claim(&elaborator->checkpoint, statement, "checkpoint"));
    Value value;
    TRY(evaluate_child(elaborator, statement, 0, &value));
    return value_path(elaborator, &value, "the checkpoint", &elaborator->checkpoint_path);
}

static Status run_labels(Elaborator *elaborator, const Ast *statement) {
    TRY(claim(&elaborator->labels, statement, "labels"));
    Model *model = elaborator->model;
    model->label_count = statement->count;
    ARENA_NEW(&model->arena, model->labels, statement->count);
    for (uint32_t i = 0; i < statement->count; i++) {
        Value value;
        TRY(evaluate_child(elaborator, statement, i, &value));
        TRY(value_expect(&value, VALUE_STRING, "a label"));
        model->labels[i] = arena_format(&model->arena, "%s", value.string);
        if (!model->labels[i])
            return status_out_of_memory();
    }
    return STATUS_OK;
}

static bool is_among(const char *name, const char *const *known) {
    while (*known && strcmp(*known, name) != 0)
        known++;
    return *known != NULL;
}

Status read_settings(Elaborator *elaborator, const Ast *section, const char *const *known,
                     Scope *settings) {
    *settings = (Scope){.outer = &elaborator->globals, .sealed = true};
    const Ast *body = section->children[0];
    TRY(run_statements(elaborator, settings, body, body->count));
    for (const Binding *setting = settings->newest; setting; setting = setting->older)
        if (!is_among(setting->name, known))
            return location_error(setting->location, "correct the name, or remove the setting",
                                  "%s has no setting '%s'%s", section->text, setting->name,
                                  suggest_among(setting->name, known).text);
    return STATUS_OK;
}

static Status run_layout(Elaborator *elaborator, const Ast *section) {
    static const char *const KNOWN[] = {"s_tok", NULL};
    Scope settings;
    TRY(claim(&elaborator->layout, section, "layout"));
    TRY(read_settings(elaborator, section, KNOWN, &settings));
    Graph *graph = &elaborator->model->graph;
    const Value *s_tok = scope_value(&settings, "s_tok");
    graph->layout_location = s_tok ? s_tok->location : section->location;
    return value_power_of_two(s_tok, "s_tok", &graph->s_tok);
}

static Status run_defaults(Elaborator *elaborator, const Ast *section) {
    static const char *const KNOWN[] = {"devices", "params", "batch", NULL};
    Scope settings;
    TRY(claim(&elaborator->defaults, section, "defaults"));
    TRY(read_settings(elaborator, section, KNOWN, &settings));
    ModelDefaults *defaults = &elaborator->model->defaults;
    TRY(value_integer(scope_value(&settings, "devices"), "devices", 1, PLAN_MAX_DEVICES,
                      &defaults->devices));
    TRY(value_integer(scope_value(&settings, "batch"), "batch", 1, DSL_MAX_BATCH,
                      &defaults->batch));

    const Value *params = scope_value(&settings, "params");
    if (!params)
        return STATUS_OK;
    TRY(value_expect(params, VALUE_STRING, "params"));
    if (strpbrk(params->string, "./")) /* which no preset's name has */
        return value_path(elaborator, params, "params", &defaults->params);
    defaults->params = arena_format(&elaborator->model->arena, "%s", params->string);
    return defaults->params ? STATUS_OK : status_out_of_memory();
}

static Status run_embedding(Elaborator *elaborator, const Ast *section) {
    TRY(claim(&elaborator->embedding, section, "embedding"));
    return read_embedding_section(elaborator, section);
}

static Status run_section(Elaborator *elaborator, const Ast *section) {
    static const char *const KNOWN[] = {"layout", "defaults", "embedding", NULL};
    static Status (*const RUN[])(Elaborator *, const Ast *) = {run_layout, run_defaults,
                                                               run_embedding};
    for (size_t i = 0; KNOWN[i]; i++)
        if (strcmp(KNOWN[i], section->text) == 0)
            return RUN[i](elaborator, section);
    return location_error(section->location, "correct the name", "unknown section '%s'%s",
                          section->text, suggest_among(section->text, KNOWN).text);
}

Status run_declaration(Elaborator *elaborator, const Ast *statement) {
    switch (statement->kind) {
    case AST_INPUT:
        return run_input(elaborator, statement);
    case AST_OUTPUT:
        return run_output(elaborator, statement);
    case AST_CHECKPOINT:
        return run_checkpoint(elaborator, statement);
    case AST_LABELS:
        return run_labels(elaborator, statement);
    default:
        return run_section(elaborator, statement);
    }
}

static Status check_labels(const Elaborator *elaborator) {
    const GraphNode *output = &elaborator->nodes[elaborator->output_node].node;
    SourceLocation location = elaborator->labels->location;
    if (elaborator->model->label_count != output->width)
        return location_error(location, "give one label for each feature of the output",
                              "there are %u labels, but the output has width %u",
                              elaborator->model->label_count, output->width);
    if (!output->pooled)
        return location_error(location, "pool the output with pool_first or pool_mean",
                              "labels name the answer for a whole input, but the output has a "
                              "row for each token");
    return STATUS_OK;
}

Status check_declarations(Elaborator *elaborator, const Ast *program) {
    SourceLocation last =
        program->count ? program->children[program->count - 1]->location : program->location;
    if (!elaborator->input)
        return location_error(last, "declare it, as in: input x: [128, 768]",
                              "the model has no input");
    if (!elaborator->output)
        return location_error(last, "end the file with a line such as: output x",
                              "the model has no output");
    if (elaborator->labels)
        TRY(check_labels(elaborator));
    return elaborator->embedding ? check_embedding(elaborator) : STATUS_OK;
}

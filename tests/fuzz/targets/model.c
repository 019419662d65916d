/* A model file: parsed, elaborated, given ranges, evaluated and compiled. */
#include <string.h>

#include "base/integers.h"
#include "compiler/graph/inspect.h"
#include "tests/fuzz/checks.h"
#include "tests/fuzz/targets/compiling.h"
#include "tests/fuzz/targets/targets.h"

enum {
    PLANNED_SIZE = 48, /* tokens and features, up to which a model is compiled to a plan */
    LOWERED_SIZE = 1024,
    LARGEST_BATCH = 4
};

/* A first line such as "#2101" gives the devices, the strategy, the hoisting and the batch. */
static CompileOptions options_of(const Model *model) {
    const char *text = model->graph.nodes[0].location.file->text;
    uint8_t digits[4] = {0};
    for (size_t i = 0; text[0] == '#' && i < sizeof digits && text[i + 1]; i++)
        digits[i] = (uint8_t)(text[i + 1] - '0') % 16;
    uint32_t batch = digits[3] ? digits[3] : model->defaults.batch;
    return (CompileOptions){.params = model->defaults.params ? NULL : "toy",
                            .devices = digits[0],
                            .strategy = (Strategy)(digits[1] % (COUNT_OF(STRATEGY_NAMES) - 1)),
                            .hoisting = (Hoisting)(digits[2] % 3),
                            .no_reorder = digits[2] >= 3,
                            .batch = min_u32(batch, LARGEST_BATCH)};
}

static Status evaluate_ramp(Arena *arena, const Model *model) {
    Sequence text = {.tokens = model->graph.tokens, .width = model->graph.nodes[0].width};
    double *values;
    ARENA_NEW(arena, values, text.tokens * text.width);
    for (uint32_t i = 0; i < text.tokens * text.width; i++)
        values[i] = i % 7 / 7.0;
    text.values = values;
    return evaluate_exactly(arena, model, &text);
}

static Status use_model(Arena *arena, Model *model) {
    const Graph *graph = &model->graph;
    bool small = graph_is_within(graph, PLANNED_SIZE);
    if (small && !graph->shape_only)
        status_free(evaluate_ramp(arena, model));
    TRY(model_resolve_ranges(model));
    if (!graph_is_within(graph, LOWERED_SIZE))
        return STATUS_OK;
    graph_dump(graph, true, sink());
    CompileOptions options = options_of(model);
    bool small_ring = options.params || strcmp(model->defaults.params, "toy") == 0;
    return compile_soundly(model, options, small && small_ring ? STAGE_PLAN : STAGE_HE);
}

Status fuzz_model(Arena *arena, const char *path) {
    Model model;
    Status status = model_load(path, 0, &model);
    if (!status)
        status = use_model(arena, &model);
    const char *remedy = strrchr(status_message(status), '\n');
    require(!remedy || !strstr(remedy, "a fault of the compiler"), status_message(status));
    model_release(&model);
    return status;
}

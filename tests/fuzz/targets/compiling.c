#include "tests/fuzz/targets/compiling.h"

#include <string.h>

#include "compiler/graph/evaluate.h"
#include "compiler/report.h"
#include "tests/fuzz/checks.h"

enum {
    FEW_NODES = 48
};

bool graph_is_within(const Graph *graph, uint32_t most) {
    bool within = graph->node_count <= FEW_NODES && graph->tokens <= most;
    for (uint32_t i = 0; within && i < graph->node_count; i++)
        within = graph->nodes[i].width <= most;
    return within;
}

static bool is_own_fault(Status status) {
    static const char *const SIGNS[] = {"invalid HE IR", "invalid polynomial IR", "invalid plan"};
    for (size_t i = 0; i < sizeof SIGNS / sizeof *SIGNS; i++)
        if (strncmp(status_message(status), SIGNS[i], strlen(SIGNS[i])) == 0)
            return true;
    return false;
}

Status compile_soundly(const Model *model, CompileOptions options, Stage last) {
    Compilation compilation;
    options.insecure = true;
    Status status = compile(model, &options, last, &compilation);
    require(!is_own_fault(status), status_message(status));
    if (!status && last == STAGE_HE)
        he_dump(&compilation.he, sink());
    if (!status && last == STAGE_PLAN) {
        Report report;
        require_ok(report_create(&compilation, &report));
        report_print_summary(&report, sink());
    }
    compilation_release(&compilation);
    return status;
}

Status evaluate_exactly(Arena *arena, const Model *model, const Sequence *text) {
    Matrix output;
    TRY(graph_evaluate(&model->graph, text, NULL, arena, &output));
    require_printable(&(Result){.values = output.values,
                                .rows = output.rows,
                                .width = output.width,
                                .labels = model->labels});
    return STATUS_OK;
}

#include "compiler/graph/elaborate/elaborate.h"

#include "compiler/graph/elaborate/elaborator.h"

static Status define_booleans(Elaborator *elaborator) {
    Binding truth = {"true", .value = {VALUE_BOOLEAN, .boolean = true}, .constant = true};
    Binding falsehood = {"false", .value = {VALUE_BOOLEAN, .boolean = false}, .constant = true};
    TRY(name_define(elaborator, &elaborator->globals, truth));
    return name_define(elaborator, &elaborator->globals, falsehood);
}

static Status publish_nodes(const Elaborator *elaborator, Model *model) {
    model->graph.node_count = elaborator->node_count;
    ARENA_NEW(&model->arena, model->graph.nodes, elaborator->node_count);
    ARENA_NEW(&model->arena, model->declared, elaborator->node_count);
    for (uint32_t i = 0; i < elaborator->node_count; i++) {
        model->graph.nodes[i] = elaborator->nodes[i].node;
        model->declared[i] = elaborator->nodes[i].declared;
    }
    return STATUS_OK;
}

static Status run_program(Elaborator *elaborator, const Ast *program) {
    TRY(define_booleans(elaborator));
    TRY(begin_layer(elaborator, "model"));
    TRY(run_statements(elaborator, &elaborator->globals, program, program->count));
    TRY(check_declarations(elaborator, program));
    TRY(prune_nodes(elaborator));
    TRY(bind_weights(elaborator));
    return publish_nodes(elaborator, elaborator->model);
}

Status elaborate(const Ast *program, uint32_t tokens, Model *model) {
    Elaborator elaborator = {.model = model, .tokens_override = tokens};
    Status status = run_program(&elaborator, program);
    arena_release(&elaborator.scratch);
    return status;
}

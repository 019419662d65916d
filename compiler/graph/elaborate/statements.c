/* Runs statements: definitions and repetition. */
#include "compiler/graph/elaborate/elaborator.h"

static Status run_definition(Elaborator *elaborator, Scope *scope, const Ast *statement) {
    Binding binding = {statement->text, statement->location,
                       .constant = statement->kind == AST_CONST};
    TRY(evaluate_expression(elaborator, scope, statement->children[0], &binding.value));
    return binding.constant ? name_define(elaborator, scope, binding)
                            : name_assign(elaborator, scope, binding);
}

static Status run_weight(Elaborator *elaborator, Scope *scope, const Ast *statement) {
    Weight *weight;
    ARENA_NEW(&elaborator->scratch, weight, 1);
    weight->location = statement->location;

    Value value;
    TRY(evaluate_expression(elaborator, scope, statement->children[0], &value));
    TRY(value_shape(&value, &weight->shape));
    if (statement->count > 1) {
        TRY(evaluate_expression(elaborator, scope, statement->children[1], &value));
        TRY(value_string(&value, "the name of a tensor", &weight->tensor));
    }
    value = (Value){VALUE_WEIGHT, .weight = weight};
    return name_define(elaborator, scope,
                       (Binding){statement->text, statement->location, value, .constant = true});
}

static Status run_block_definition(Elaborator *elaborator, const Ast *block) {
    if (operator_find(block->text))
        return location_error(block->location, "choose another name",
                              "'%s' is a built-in operation", block->text);
    const Ast *body = block->children[1];
    if (body->count == 0 || body->children[body->count - 1]->kind != AST_RETURN)
        return location_error(block->location, "end it with a line such as: return x",
                              "block '%s' does not end with return", block->text);

    Scope parameters = {0}; /* only to find a name that comes twice */
    for (uint32_t i = 0; i < block->children[0]->count; i++) {
        const Ast *name = block->children[0]->children[i];
        TRY(name_define(elaborator, &parameters,
                        (Binding){name->text, .location = name->location}));
    }
    Value value = {VALUE_BLOCK, .block = block};
    return name_define(elaborator, &elaborator->globals,
                       (Binding){block->text, block->location, value, .constant = true});
}

static Status run_iteration(Elaborator *elaborator, Scope *scope, const Ast *repeat,
                            uint32_t index) {
    Scope iteration = {.outer = scope};
    Binding counter = {repeat->text ? repeat->text : "",
                       repeat->location,
                       {VALUE_NUMBER, .number = index},
                       .constant = true};
    TRY(name_define(elaborator, &iteration, counter));
    const Ast *body = repeat->children[1];
    return run_statements(elaborator, &iteration, body, body->count);
}

/* Each iteration of an outermost repetition is a layer, and so is what follows it. */
static Status run_layers(Elaborator *elaborator, Scope *scope, const Ast *repeat, uint32_t count) {
    const char *title;
    TRY(repetition_title(elaborator, repeat, &title));
    elaborator->in_repetition = true;
    for (uint32_t i = 0; i < count; i++) {
        TRY(begin_layer(elaborator, arena_format(&elaborator->scratch, "%s.%u", title, i)));
        TRY(run_iteration(elaborator, scope, repeat, i));
    }
    elaborator->in_repetition = false;
    return begin_layer(elaborator, arena_format(&elaborator->scratch, "%s.after", title));
}

static Status run_repeat(Elaborator *elaborator, Scope *scope, const Ast *repeat) {
    Value value;
    uint32_t count = 0;
    TRY(evaluate_expression(elaborator, scope, repeat->children[0], &value));
    TRY(value_integer(&value, "the count of a repetition", 0, DSL_MAX_REPEAT, &count));
    if (!elaborator->in_repetition)
        return run_layers(elaborator, scope, repeat, count);
    for (uint32_t i = 0; i < count; i++)
        TRY(run_iteration(elaborator, scope, repeat, i));
    return STATUS_OK;
}

static Status run_statement(Elaborator *elaborator, Scope *scope, const Ast *statement) {
    switch (statement->kind) {
    case AST_CONST:
    case AST_ASSIGN:
        return run_definition(elaborator, scope, statement);
    case AST_WEIGHT:
        return run_weight(elaborator, scope, statement);
    case AST_REPEAT:
        return run_repeat(elaborator, scope, statement);
    case AST_RETURN:
        return location_error(statement->location, "the result of the model is given with 'output'",
                              "return can only be the last statement of a block");
    default:
        break;
    }
    if (scope != &elaborator->globals)
        return location_error(statement->location, "move it outside all braces",
                              "this statement belongs at the top level of the file");
    return statement->kind == AST_BLOCK ? run_block_definition(elaborator, statement)
                                        : run_declaration(elaborator, statement);
}

Status run_statements(Elaborator *elaborator, Scope *scope, const Ast *body, uint32_t count) {
    for (uint32_t i = 0; i < count; i++) {
        TRY(step_enter(elaborator, body->children[i]->location));
        Status status = run_statement(elaborator, scope, body->children[i]);
        step_leave(elaborator);
        TRY(status);
    }
    return STATUS_OK;
}

/* Calls of built-in operations and of blocks. */
#include "compiler/graph/elaborate/elaborator.h"

#include <string.h>

#include "base/suggest.h"

enum {
    MOST_CALL_NOTES = 4
};

typedef struct {
    const char *const *names; /* ends with NULL */
    uint32_t required;
} Signature;

/* The name of the parameter that argument `index` of `call` is for. */
static Status match_parameter(const Ast *call, uint32_t index, Signature signature,
                              const char **name) {
    const Ast *argument = call->children[index];
    if (argument->kind == AST_ARGUMENT) {
        *name = argument->text;
        for (const char *const *known = signature.names; *known; known++)
            if (strcmp(*known, *name) == 0)
                return STATUS_OK;
        return location_error(argument->location, "correct the name, or remove the argument",
                              "%s has no parameter '%s'%s", call->text, *name,
                              suggest_among(*name, signature.names).text);
    }
    if (index > 0 && call->children[index - 1]->kind == AST_ARGUMENT)
        return location_error(argument->location, "name it too, or move it forward",
                              "an argument without a name cannot follow a named one");
    *name = signature.names[index];
    if (!*name)
        return location_error(argument->location, "remove this one",
                              "too many arguments: %s takes %u", call->text, index);
    return STATUS_OK;
}

static Status bind_arguments(Elaborator *elaborator, Scope *scope, const Ast *call,
                             Signature signature, Scope *arguments) {
    for (uint32_t i = 0; i < call->count; i++) {
        const Ast *argument = call->children[i];
        Binding binding = {.location = argument->location};
        TRY(match_parameter(call, i, signature, &binding.name));
        if (scope_find(arguments, binding.name))
            return location_error(argument->location, "remove one of the two",
                                  "'%s' is given twice", binding.name);
        const Ast *expression = argument->kind == AST_ARGUMENT ? argument->children[0] : argument;
        TRY(evaluate_expression(elaborator, scope, expression, &binding.value));
        TRY(name_define(elaborator, arguments, binding));
    }
    for (uint32_t i = 0; i < signature.required; i++)
        if (!scope_find(arguments, signature.names[i]))
            return location_error(call->location, "add it, by position or as name = value",
                                  "%s needs its argument '%s'", call->text, signature.names[i]);
    return STATUS_OK;
}

/* The last statement of a block is its return. */
static Status run_block(Elaborator *elaborator, Scope *frame, const Ast *body, Value *value) {
    TRY(run_statements(elaborator, frame, body, body->count - 1));
    const Ast *result = body->children[body->count - 1]->children[0];
    return evaluate_expression(elaborator, frame, result, value);
}

/* An error inside a block often comes from its arguments, so it also names the call. */
static Status note_call(Elaborator *elaborator, const Ast *call, Status status) {
    if (!status || elaborator->call_notes++ >= MOST_CALL_NOTES)
        return status;
    Status noted = status_error("%s\nnote: inside %s, called on line %u", status_message(status),
                                call->text, call->location.line);
    status_free(status);
    return noted;
}

static Status call_block(Elaborator *elaborator, Scope *scope, const Ast *call, const Ast *block,
                         Value *value) {
    for (const Call *running = elaborator->call; running; running = running->caller)
        if (running->block == block)
            return location_error(call->location, "use repeat to apply a block several times",
                                  "block '%s' calls itself, and recursion is not allowed",
                                  block->text);

    const Ast *parameters = block->children[0];
    const char **names;
    ARENA_NEW(&elaborator->scratch, names, parameters->count + 1);
    for (uint32_t i = 0; i < parameters->count; i++)
        names[i] = parameters->children[i]->text;
    Scope frame = {.outer = &elaborator->globals, .sealed = true};
    TRY(bind_arguments(elaborator, scope, call, (Signature){names, parameters->count}, &frame));

    Call running = {block, elaborator->call};
    elaborator->call = &running;
    Status status = run_block(elaborator, &frame, block->children[1], value);
    elaborator->call = running.caller;
    return note_call(elaborator, call, status);
}

Status evaluate_call(Elaborator *elaborator, Scope *scope, const Ast *call, Value *value) {
    const Operator *operation = operator_find(call->text);
    if (operation) {
        Scope arguments = {0};
        Signature signature = {operation->parameters, operation->required};
        TRY(bind_arguments(elaborator, scope, call, signature, &arguments));
        return operator_apply(elaborator, operation, &arguments, call->location, value);
    }
    Value callee;
    TRY(name_value(elaborator, scope, call->text, call->location, &callee));
    TRY(value_expect(&callee, VALUE_BLOCK, "what is called"));
    return call_block(elaborator, scope, call, callee.block, value);
}

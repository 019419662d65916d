/* Name resolution, and the limits on an elaboration's effort. */
#include "compiler/graph/elaborate/elaborator.h"

#include "base/suggest.h"

enum {
    STEP_WORK = 64
};

Status charge_work(Elaborator *elaborator, SourceLocation location, uint64_t work) {
    elaborator->work += work;
    if (elaborator->work > (uint64_t)DSL_MAX_STEPS * STEP_WORK)
        return location_error(location, "use fewer repetitions inside one another, or fewer heads",
                              "expanding the model takes more than %d steps", DSL_MAX_STEPS);
    return STATUS_OK;
}

Status step_enter(Elaborator *elaborator, SourceLocation location) {
    TRY(charge_work(elaborator, location, STEP_WORK));
    if (elaborator->depth == DSL_MAX_DEPTH)
        return location_error(location, "call the blocks one after another instead",
                              "calls, repetitions and expressions nest more than %d deep",
                              DSL_MAX_DEPTH);
    elaborator->depth++;
    return STATUS_OK;
}

void step_leave(Elaborator *elaborator) {
    elaborator->depth--;
}

static Status already_defined(const Binding *old, SourceLocation location) {
    if (!old->location.file)
        return location_error(location, "choose another name", "'%s' is built in", old->name);
    return location_error(location, "choose another name", "'%s' is already defined%s on line %u",
                          old->name, old->constant ? " as a constant" : "", old->location.line);
}

Status name_define(Elaborator *elaborator, Scope *scope, Binding binding) {
    TRY(charge_work(elaborator, binding.location, scope->count + STEP_WORK));
    const Binding *old = scope_find(scope, binding.name);
    if (old)
        return already_defined(old, binding.location);
    binding.older = scope->newest;
    Binding *copy = arena_copy(&elaborator->scratch, &binding, 1, sizeof binding);
    if (!copy)
        return status_out_of_memory();
    scope->newest = copy;
    scope->count++;
    return STATUS_OK;
}

Status name_assign(Elaborator *elaborator, Scope *scope, Binding binding) {
    for (const Scope *at = scope;; at = at->outer) {
        elaborator->work += at->count;
        Binding *old = scope_find(at, binding.name);
        if (old && old->constant)
            return already_defined(old, binding.location);
        if (old) {
            old->value = binding.value;
            return STATUS_OK;
        }
        if (at->sealed || !at->outer)
            return name_define(elaborator, scope, binding);
    }
}

/* Tensors enter a block only as its arguments. */
static bool crosses_seal(const Binding *binding) {
    return binding->constant && binding->value.kind != VALUE_TENSOR;
}

Binding *name_find(Elaborator *elaborator, const Scope *scope, const char *name) {
    bool sealed = false;
    for (; scope; scope = scope->outer) {
        elaborator->work += scope->count;
        Binding *binding = scope_find(scope, name);
        if (binding && (!sealed || crosses_seal(binding)))
            return binding;
        sealed |= scope->sealed;
    }
    return NULL;
}

static Status unknown_name(const Scope *scope, const char *name, SourceLocation location) {
    Suggestion suggestion = {.typed = name};
    for (; scope; scope = scope->outer) {
        const Binding *hidden = scope_find(scope, name);
        if (hidden)
            return location_error(
                location, "pass it as an argument or, if it is no tensor, make it a const",
                "'%s' of line %u cannot be seen from here", name, hidden->location.line);
        for (const Binding *binding = scope->newest; binding; binding = binding->older)
            suggestion_offer(&suggestion, binding->name);
    }
    if (operator_find(name))
        return location_error(location, "call it, with its arguments in parentheses",
                              "'%s' is an operation, not a value", name);
    for (size_t i = 0; operator_at(i); i++)
        suggestion_offer(&suggestion, operator_name(operator_at(i)));
    return location_error(location, "correct the name, or define it above this line",
                          "unknown name '%s'%s", name, suggestion_hint(&suggestion).text);
}

Status name_value(Elaborator *elaborator, const Scope *scope, const char *name,
                  SourceLocation location, Value *value) {
    const Binding *binding = name_find(elaborator, scope, name);
    if (!binding)
        return unknown_name(scope, name, location);
    *value = binding->value;
    value->location = location;
    return STATUS_OK;
}

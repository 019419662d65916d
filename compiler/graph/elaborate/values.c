#include "compiler/graph/elaborate/values.h"

#include <math.h>
#include <string.h>

#include "base/integers.h"
#include "dsl/limits.h"

static const struct {
    const char *name, *remedy;
} KINDS[] = {
    [VALUE_NUMBER] = {"a number", "write a number, such as 12 or 4 * 768"},
    [VALUE_BOOLEAN] = {"a boolean", "write true or false"},
    [VALUE_STRING] = {"a string", "write text in double quotes"},
    [VALUE_LIST] = {"a list", "write numbers in brackets, such as [-8, 8]"},
    [VALUE_WEIGHT] = {"a weight",
                      "declare one first, as in: weight w: [64, 32] = \"dense.weight\""},
    [VALUE_TENSOR] = {"a tensor", "use the input, or a value computed from it"},
    [VALUE_BLOCK] = {"a block", "define one first, as in: block twice(x) { return x + x }"},
};

Binding *scope_find(const Scope *scope, const char *name) {
    Binding *binding = scope->newest;
    while (binding && strcmp(binding->name, name) != 0)
        binding = binding->older;
    return binding;
}

const Value *scope_value(const Scope *scope, const char *name) {
    const Binding *binding = scope_find(scope, name);
    return binding ? &binding->value : NULL;
}

const char *value_kind_name(ValueKind kind) {
    return KINDS[kind].name;
}

Status value_expect(const Value *value, ValueKind kind, const char *what) {
    if (!value || value->kind == kind)
        return STATUS_OK;
    return location_error(value->location, KINDS[kind].remedy, "%s must be %s, but this is %s",
                          what, KINDS[kind].name, KINDS[value->kind].name);
}

Status value_integer(const Value *value, const char *what, uint32_t low, uint32_t high,
                     uint32_t *integer) {
    if (!value)
        return STATUS_OK;
    TRY(value_expect(value, VALUE_NUMBER, what));
    if (value->number != floor(value->number) || value->number < low || value->number > high)
        return location_error(value->location, "change it to a number within these limits",
                              "%s must be a whole number from %u to %u, but this is %.15g", what,
                              low, high, value->number);
    *integer = (uint32_t)value->number;
    return STATUS_OK;
}

Status value_power_of_two(const Value *value, const char *what, uint32_t *integer) {
    TRY(value_integer(value, what, 1, DSL_MAX_WIDTH, integer));
    if (value && !is_power_of_two(*integer))
        return location_error(value->location,
                              "round it, or leave it out for the compiler's choice",
                              "%s must be a power of two, such as %u, but this is %u", what,
                              ceil_power_of_two(*integer), *integer);
    return STATUS_OK;
}

Status value_positive(const Value *value, const char *what, double *number) {
    if (!value)
        return STATUS_OK;
    TRY(value_expect(value, VALUE_NUMBER, what));
    if (value->number <= 0)
        return location_error(value->location, "write a number above zero, such as 1e-12",
                              "%s must be positive, but this is %g", what, value->number);
    *number = value->number;
    return STATUS_OK;
}

Status value_boolean(const Value *value, const char *what, bool *boolean) {
    TRY(value_expect(value, VALUE_BOOLEAN, what));
    if (value)
        *boolean = value->boolean;
    return STATUS_OK;
}

Status value_string(const Value *value, const char *what, const char **string) {
    TRY(value_expect(value, VALUE_STRING, what));
    if (value)
        *string = value->string;
    return STATUS_OK;
}

Status value_interval(const Value *value, const char *what, Interval *interval) {
    if (!value)
        return STATUS_OK;
    TRY(value_expect(value, VALUE_LIST, what));
    Interval range = {value->list.items[0], value->list.items[1]};
    if (value->list.count != 2 || range.low >= range.high || !isfinite(range.high - range.low))
        return location_error(value->location, "write both ends, as in [-8, 8]",
                              "%s must be [low, high], with low below high", what);
    *interval = range;
    return STATUS_OK;
}

Status value_shape(const Value *value, Shape *shape) {
    TRY(value_expect(value, VALUE_LIST, "a shape"));
    *shape = (Shape){.rank = value->list.count};
    for (uint32_t i = 0; i < shape->rank; i++) {
        Value item = {VALUE_NUMBER, value->location, .number = value->list.items[i]};
        uint32_t size = 0;
        TRY(value_integer(&item, "a dimension", 1, DSL_MAX_WIDTH, &size));
        shape->sizes[i] = size;
    }
    return STATUS_OK;
}

Status value_weight(const Value *value, const char *what, uint32_t rank, uint32_t width,
                    const Weight **weight) {
    if (!value)
        return STATUS_OK;
    TRY(value_expect(value, VALUE_WEIGHT, what));
    const Shape *shape = &value->weight->shape;
    if (shape->rank != rank || shape->sizes[rank - 1] != width)
        return location_error(
            value->location,
            "correct the declaration; a matrix is [outputs, inputs], as in PyTorch",
            "%s must have the shape [%s%u], but line %u declares it as %s", what,
            rank == 2 ? "n, " : "", width, value->weight->location.line, shape_text(shape).text);
    *weight = value->weight;
    return STATUS_OK;
}

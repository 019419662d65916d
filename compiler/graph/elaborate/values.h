/* What an expression evaluates to, and the names that hold such values. */
#ifndef AEGIS_COMPILER_GRAPH_ELABORATE_VALUES_H
#define AEGIS_COMPILER_GRAPH_ELABORATE_VALUES_H

#include "base/tensor.h"
#include "compiler/graph/graph.h"
#include "dsl/ast.h"

typedef struct Weight {
    const char *tensor; /* its name in the checkpoint, or NULL */
    Shape shape;        /* of rank 1 or 2 */
    SourceLocation location;

    /* A view is the part of a declared weight, perhaps transposed, from `first` on along its own
     * axes. `whole` is NULL for a declared weight. */
    const struct Weight *whole;
    bool transposed;
    uint32_t first[2];
} Weight;

typedef enum {
    VALUE_NUMBER,
    VALUE_BOOLEAN,
    VALUE_STRING,
    VALUE_LIST,
    VALUE_WEIGHT,
    VALUE_TENSOR,
    VALUE_BLOCK
} ValueKind;

typedef struct {
    ValueKind kind;
    SourceLocation location; /* of the expression that gave it */
    union {
        double number; /* finite */
        bool boolean;
        const char *string;
        struct {
            double items[2];
            uint32_t count;
        } list; /* a shape or a range */
        const Weight *weight;
        uint32_t node;
        const Ast *block;
    };
} Value;

typedef struct Binding {
    const char *name;
    SourceLocation location;
    Value value;
    bool constant;
    struct Binding *older;
} Binding;

typedef struct Scope {
    Binding *newest;
    uint32_t count;
    struct Scope *outer;
    bool sealed; /* a block or a section: of what is outside, it sees only the constants */
} Scope;

/* In this scope alone. NULL if absent. */
Binding *scope_find(const Scope *scope, const char *name);
const Value *scope_value(const Scope *scope, const char *name);

const char *value_kind_name(ValueKind kind); /* "a number" */

/* `what` names the value in errors. A NULL value passes, and leaves the result as it is. */
MUST_USE Status value_expect(const Value *value, ValueKind kind, const char *what);
MUST_USE Status value_integer(const Value *value, const char *what, uint32_t low, uint32_t high,
                              uint32_t *integer);
MUST_USE Status value_power_of_two(const Value *value, const char *what, uint32_t *integer);
MUST_USE Status value_positive(const Value *value, const char *what, double *number);
MUST_USE Status value_boolean(const Value *value, const char *what, bool *boolean);
MUST_USE Status value_string(const Value *value, const char *what, const char **string);
MUST_USE Status value_interval(const Value *value, const char *what, Interval *interval);
MUST_USE Status value_shape(const Value *value, Shape *shape);

/* Expects a weight of `rank` dimensions whose last is `width`. */
MUST_USE Status value_weight(const Value *value, const char *what, uint32_t rank, uint32_t width,
                             const Weight **weight);

#endif

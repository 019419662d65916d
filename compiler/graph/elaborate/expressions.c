/* Evaluates expressions: numbers now, and tensors into nodes. */
#include "compiler/graph/elaborate/elaborator.h"

#include <math.h>
#include <string.h>

#include "base/integers.h"

static Status evaluate_list(Elaborator *elaborator, Scope *scope, const Ast *ast, Value *value) {
    *value = (Value){VALUE_LIST, .list.count = ast->count};
    if (ast->count > COUNT_OF(value->list.items))
        return location_error(ast->location, "write [size], [rows, columns] or [low, high]",
                              "a list holds one or two numbers, but this has %u", ast->count);
    for (uint32_t i = 0; i < ast->count; i++) {
        Value item;
        TRY(evaluate_expression(elaborator, scope, ast->children[i], &item));
        TRY(value_expect(&item, VALUE_NUMBER, "an item of a list"));
        value->list.items[i] = item.number;
    }
    return STATUS_OK;
}

static double arithmetic(char symbol, double left, double right) {
    switch (symbol) {
    case '+':
        return left + right;
    case '-':
        return left - right;
    case '*':
        return left * right;
    case '/':
        return left / right;
    default:
        return fmod(left, right);
    }
}

static Status evaluate_binary(Elaborator *elaborator, Scope *scope, const Ast *ast, Value *value) {
    Value left, right;
    TRY(evaluate_expression(elaborator, scope, ast->children[0], &left));
    TRY(evaluate_expression(elaborator, scope, ast->children[1], &right));
    char symbol = ast->text[0];
    if ((symbol == '+' || symbol == '*') && left.kind == VALUE_TENSOR && right.kind == VALUE_TENSOR)
        return combine_tensors(elaborator, symbol == '+' ? GRAPH_ADD : GRAPH_MULTIPLY, &left,
                               &right, ast->location, value);
    if (left.kind != VALUE_NUMBER || right.kind != VALUE_NUMBER)
        return location_error(
            ast->location,
            "arithmetic takes numbers, and + and * also two tensors; apply weights "
            "with linear(x, w, b), and join strings as \"{a}{b}\"",
            "'%c' cannot take %s and %s", symbol, value_kind_name(left.kind),
            value_kind_name(right.kind));
    *value = (Value){VALUE_NUMBER, .number = arithmetic(symbol, left.number, right.number)};
    if (!isfinite(value->number))
        return location_error(ast->location, "do not divide by zero, and stay below 1e308",
                              "%g %c %g has no finite value", left.number, symbol, right.number);
    return STATUS_OK;
}

static Status evaluate_field(Elaborator *elaborator, Scope *scope, const Ast *ast, Value *value) {
    Value tensor;
    TRY(evaluate_expression(elaborator, scope, ast->children[0], &tensor));
    TRY(value_expect(&tensor, VALUE_TENSOR, "the value before '.'"));
    if (strcmp(ast->text, "width") != 0)
        return location_error(ast->location, "its only field is 'width'",
                              "a tensor has no field '%s'", ast->text);
    *value = (Value){VALUE_NUMBER, .number = elaborator->nodes[tensor.node].node.width};
    return STATUS_OK;
}

static Status evaluate_range(Elaborator *elaborator, Scope *scope, const Ast *ast, Value *value) {
    Value range;
    TRY(evaluate_expression(elaborator, scope, ast->children[0], value));
    TRY(evaluate_expression(elaborator, scope, ast->children[1], &range));
    return declare_range(elaborator, value, &range);
}

static Status evaluate_by_kind(Elaborator *elaborator, Scope *scope, const Ast *ast, Value *value) {
    switch (ast->kind) {
    case AST_STRING:
        *value = (Value){.kind = VALUE_STRING};
        return expand_string(elaborator, scope, ast, &value->string);
    case AST_NAME:
        return name_value(elaborator, scope, ast->text, ast->location, value);
    case AST_LIST:
        return evaluate_list(elaborator, scope, ast, value);
    case AST_NEGATE:
        TRY(evaluate_expression(elaborator, scope, ast->children[0], value));
        TRY(value_expect(value, VALUE_NUMBER, "the value after '-'"));
        value->number = -value->number;
        return STATUS_OK;
    case AST_BINARY:
        return evaluate_binary(elaborator, scope, ast, value);
    case AST_FIELD:
        return evaluate_field(elaborator, scope, ast, value);
    case AST_CALL:
        return evaluate_call(elaborator, scope, ast, value);
    case AST_RANGE:
        return evaluate_range(elaborator, scope, ast, value);
    default:
        *value = (Value){VALUE_NUMBER, .number = ast->number};
        return STATUS_OK;
    }
}

Status evaluate_expression(Elaborator *elaborator, Scope *scope, const Ast *ast, Value *value) {
    *value = (Value){.kind = VALUE_NUMBER};
    TRY(step_enter(elaborator, ast->location));
    Status status = evaluate_by_kind(elaborator, scope, ast, value);
    step_leave(elaborator);
    value->location = ast->location;
    return status;
}

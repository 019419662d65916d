/* The operations on weights. Each gives a view, which is copied out when the checkpoint is read. */
#include "compiler/graph/elaborate/elaborator.h"

static Status begin_view(Elaborator *elaborator, const Value *weight, Weight **view, Value *value) {
    TRY(value_expect(weight, VALUE_WEIGHT, "this argument"));
    TRY(charge_work(elaborator, weight->location, sizeof **view));
    ARENA_NEW(&elaborator->scratch, *view, 1);
    **view = *weight->weight;
    (*view)->whole = weight->weight->whole ? weight->weight->whole : weight->weight;
    *value = (Value){VALUE_WEIGHT, .weight = *view};
    return STATUS_OK;
}

Status view_transpose(Elaborator *elaborator, const Scope *arguments, Value *value) {
    const Value *weight = scope_value(arguments, "w");
    Weight *view;
    TRY(begin_view(elaborator, weight, &view, value));
    if (view->shape.rank != 2)
        return location_error(weight->location, "use the vector as it is",
                              "transpose needs a matrix, but this weight is %s",
                              shape_text(&view->shape).text);
    for (uint32_t axis = 0; axis < 2; axis++) {
        view->shape.sizes[axis] = weight->weight->shape.sizes[1 - axis];
        view->first[axis] = weight->weight->first[1 - axis];
    }
    view->transposed = !view->transposed;
    return STATUS_OK;
}

Status view_slice(Elaborator *elaborator, const Scope *arguments, Value *value) {
    Weight *view;
    TRY(begin_view(elaborator, scope_value(arguments, "w"), &view, value));
    uint32_t rows = (uint32_t)view->shape.sizes[0], first = 0, count = 0;
    TRY(value_integer(scope_value(arguments, "first"), "the first row of this slice", 0, rows - 1,
                      &first));
    TRY(value_integer(scope_value(arguments, "count"), "the count of this slice", 1, rows - first,
                      &count));
    view->first[0] += first;
    view->shape.sizes[0] = count;
    return STATUS_OK;
}

Status view_copy(Arena *arena, const Weight *view, const float *whole, const float **values) {
    bool matrix = view->shape.rank == 2;
    size_t rows = view->shape.sizes[0], columns = matrix ? view->shape.sizes[1] : 1;
    size_t stored = matrix ? view->whole->shape.sizes[1] : 1;
    size_t row_stride = view->transposed ? 1 : stored,
           column_stride = view->transposed ? stored : 1;
    float *copy;
    ARENA_NEW(arena, copy, rows * columns);
    for (size_t row = 0; row < rows; row++)
        for (size_t column = 0; column < columns; column++)
            copy[row * columns + column] = whole[(view->first[0] + row) * row_stride +
                                                 (view->first[1] + column) * column_stride];
    *values = copy;
    return STATUS_OK;
}

#include "base/tensor.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

ShapeText shape_text(const Shape *shape) {
    ShapeText result = {"["};
    size_t used = 1;
    for (uint32_t i = 0; i < shape->rank; i++)
        used += (size_t)snprintf(result.text + used, sizeof result.text - used, "%s%" PRIu64,
                                 i ? ", " : "", shape->sizes[i]);
    result.text[used] = ']';
    return result;
}

bool shape_equal(const Shape *a, const Shape *b) {
    return a->rank == b->rank && memcmp(a->sizes, b->sizes, a->rank * sizeof a->sizes[0]) == 0;
}

bool shape_bytes(const Shape *shape, uint64_t element_bytes, uint64_t *bytes) {
    *bytes = element_bytes;
    for (uint32_t i = 0; i < shape->rank; i++)
        if (__builtin_mul_overflow(*bytes, shape->sizes[i], bytes))
            return false;
    return true;
}

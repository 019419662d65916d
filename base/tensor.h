/* The shape of a stored tensor. */
#ifndef AEGIS_BASE_TENSOR_H
#define AEGIS_BASE_TENSOR_H

#include <stdbool.h>
#include <stdint.h>

enum {
    SHAPE_MAX_RANK = 8
};

typedef struct {
    uint32_t rank;
    uint64_t sizes[SHAPE_MAX_RANK];
} Shape;

typedef struct {
    char text[192];
} ShapeText;

ShapeText shape_text(const Shape *shape); /* "[384, 1536]" */
bool shape_equal(const Shape *a, const Shape *b);

/* False when the product overflows. */
bool shape_bytes(const Shape *shape, uint64_t element_bytes, uint64_t *bytes);

#endif

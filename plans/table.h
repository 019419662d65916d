/* Server-side constants in the clear: families of periodic slot vectors. */
#ifndef AEGIS_PLANS_TABLE_H
#define AEGIS_PLANS_TABLE_H

#include <stdint.h>

typedef enum {
    TABLE_VALUES = 0,   /* real slots, spelled out */
    TABLE_ROOTS = 1,    /* each slot is zero or a power of zeta */
    TABLE_DIAGONALS = 2 /* the diagonals of a weight matrix's blocks */
} TableKind;

#define TABLE_ZERO_ROOT UINT32_MAX

/* Slot p of row r of block (o * in_groups + i) is
 * weights[out_feature[o * period + p]][in_feature[i * period + p + first_offset + r * stride]],
 * or 0 where a feature is -1 or the shifted position leaves [0, period). */
typedef struct {
    uint32_t in_width, out_width, in_groups, out_groups;
    int32_t first_offset;
    uint32_t stride;
    const int32_t *in_feature, *out_feature;
    const float *weights; /* [out_width][in_width]; NULL in a shape-only plan */
} TableDiagonals;

typedef struct {
    TableKind kind;
    uint32_t period; /* a power of two, at most N/2 */
    uint32_t blocks, rows;
    const double *values;      /* TABLE_VALUES: [blocks][rows][period] */
    const uint32_t *exponents; /* TABLE_ROOTS: the same shape, each below 2N or TABLE_ZERO_ROOT */
    TableDiagonals diagonals;
} Table;

#endif

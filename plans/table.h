/* Server-side constants in the clear: families of periodic slot vectors. */
#ifndef AEGIS_PLANS_TABLE_H
#define AEGIS_PLANS_TABLE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/status.h"

typedef enum {
    TABLE_VALUES = 0,      /* real slots, spelled out */
    TABLE_ROOTS = 1,       /* each slot is zero or a power of zeta */
    TABLE_DIAGONALS = 2,   /* the diagonals of a weight matrix's blocks */
    TABLE_BUTTERFLIES = 3, /* see butterflies.h */
    TABLE_INVERSE_BUTTERFLIES = 4,
    TABLE_WRAPPED_DIAGONALS = 5,
    TABLE_KIND_COUNT
} TableKind;

#define TABLE_ZERO_ROOT UINT32_MAX

/* Slot p of row r of block (i * out_groups + o) is
 * weights[out_feature[o * period + p]][in_feature[i * period + p + first_offset + r * stride]],
 * or 0 where a feature is -1 or the shifted position leaves [0, period). In wrapped diagonals, one
 * in [period, 2 period) gives i times the weight for the position a period before. */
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

static inline bool table_is_matrix(const Table *table) {
    return table->kind == TABLE_DIAGONALS || table->kind == TABLE_WRAPPED_DIAGONALS;
}

bool table_is_complex(const Table *table);

/* Writes `period` slots to each of real and imaginary; the latter may be NULL unless the table is
 * complex. A block or row outside the table is zero, and so is a table without its data. */
void table_row(const Table *table, uint32_t log_n, uint32_t block, int64_t row, double *real,
               double *imaginary);

/* `values`, `exponents` or `weights`, by kind; their number, which is UINT64_MAX on overflow; and
 * the size of each. */
const void *table_data(const Table *table);
uint64_t table_entries(const Table *table);
size_t table_entry_bytes(const Table *table);

/* No slot is larger in magnitude. Not finite if an entry is not; 0 without data. */
double table_largest(const Table *table);

/* What the table's arrays take, or would take were the plan not shape-only. */
uint64_t table_bytes(const Table *table);

/* With `shape_only`, values and weights may be absent. */
MUST_USE Status table_verify(const Table *table, uint32_t log_n, bool shape_only);

#endif

#include "plans/table.h"

#include <math.h>
#include <string.h>

#include "base/integers.h"
#include "plans/butterflies.h"
#include "plans/packing.h"
#include "plans/saturating.h"
#include "plans/unit_circle.h"

static bool is_butterflies(const Table *table) {
    return table->kind == TABLE_BUTTERFLIES || table->kind == TABLE_INVERSE_BUTTERFLIES;
}

static bool holds_roots(const Table *table) {
    return table->kind == TABLE_ROOTS || is_butterflies(table);
}

bool table_is_complex(const Table *table) {
    return holds_roots(table) || table->kind == TABLE_WRAPPED_DIAGONALS;
}

static void roots_row(const uint32_t *exponents, uint32_t period, uint32_t log_n, double *real,
                      double *imaginary) {
    for (uint32_t p = 0; p < period; p++)
        if (exponents[p] != TABLE_ZERO_ROOT)
            unit_circle_point(exponents[p] / (double)(1U << log_n), &real[p], &imaginary[p]);
}

static void write_diagonal(const TableDiagonals *matrix, int64_t period, uint32_t block,
                           int64_t offset, double *slots) {
    const int32_t *outputs = matrix->out_feature + (block % matrix->out_groups) * period;
    const int32_t *inputs = matrix->in_feature + (block / matrix->out_groups) * period;
    int64_t end = offset > 0 ? period - offset : period;
    for (int64_t p = offset < 0 ? -offset : 0; p < end; p++) {
        int32_t output = outputs[p], input = inputs[p + offset];
        if ((output | input) >= 0)
            slots[p] = matrix->weights[(size_t)output * matrix->in_width + (size_t)input];
    }
}

static void diagonal_row(const Table *table, uint32_t block, int64_t row, double *real,
                         double *imaginary) {
    const TableDiagonals *matrix = &table->diagonals;
    uint64_t travel = (uint64_t)row * matrix->stride;
    if (travel > UINT32_MAX)
        return;
    int64_t offset = matrix->first_offset + (int64_t)travel;
    write_diagonal(matrix, table->period, block, offset, real);
    if (imaginary && table->kind == TABLE_WRAPPED_DIAGONALS)
        write_diagonal(matrix, table->period, block, offset - table->period, imaginary);
}

const void *table_data(const Table *table) {
    if (table->kind == TABLE_VALUES)
        return table->values;
    if (table->kind == TABLE_ROOTS)
        return table->exponents;
    return table_is_matrix(table) ? table->diagonals.weights : NULL;
}

static bool has_entries(const Table *table) {
    return is_butterflies(table) || table_data(table);
}

void table_row(const Table *table, uint32_t log_n, uint32_t block, int64_t row, double *real,
               double *imaginary) {
    size_t bytes = table->period * sizeof(double);
    memset(real, 0, bytes);
    if (imaginary)
        memset(imaginary, 0, bytes);
    if (block >= table->blocks || row < 0 || row >= table->rows || !has_entries(table))
        return;
    size_t first = ((size_t)block * table->rows + (size_t)row) * table->period;
    if (table->kind == TABLE_VALUES)
        memcpy(real, table->values + first, bytes);
    else if (table_is_matrix(table))
        diagonal_row(table, block, row, real, imaginary);
    else if (imaginary && is_butterflies(table))
        butterflies_row(table, log_n, (uint32_t)row, real, imaginary);
    else if (imaginary)
        roots_row(table->exponents + first, table->period, log_n, real, imaginary);
}

uint64_t table_entries(const Table *table) {
    if (is_butterflies(table))
        return 0;
    if (table_is_matrix(table))
        return (uint64_t)table->diagonals.in_width * table->diagonals.out_width;
    return saturating_multiply((uint64_t)table->blocks * table->rows, table->period);
}

double table_largest(const Table *table) {
    if (!has_entries(table))
        return 0;
    if (holds_roots(table))
        return 1;
    double largest = 0;
    for (uint64_t i = 0, count = table_entries(table); i < count; i++) {
        double entry = table->kind == TABLE_VALUES ? table->values[i] : table->diagonals.weights[i];
        if (isnan(entry))
            return entry;
        if (fabs(entry) > largest)
            largest = fabs(entry);
    }
    return largest;
}

size_t table_entry_bytes(const Table *table) {
    if (table->kind == TABLE_ROOTS)
        return sizeof *table->exponents;
    return table->kind == TABLE_VALUES ? sizeof *table->values : sizeof *table->diagonals.weights;
}

uint64_t table_bytes(const Table *table) {
    uint64_t bytes = saturating_multiply(table_entries(table), table_entry_bytes(table));
    if (!table_is_matrix(table))
        return bytes;
    uint64_t groups = (uint64_t)table->diagonals.in_groups + table->diagonals.out_groups;
    return saturating_add(bytes, groups * table->period * sizeof(int32_t));
}

static Status verify_matrix_shape(const Table *table) {
    const TableDiagonals *matrix = &table->diagonals;
    if ((uint64_t)matrix->in_groups * matrix->out_groups != table->blocks)
        return status_error("has %u blocks, but %u by %u groups", table->blocks, matrix->out_groups,
                            matrix->in_groups);
    TRY(status_context(feature_map_verify(matrix->in_feature,
                                          (uint64_t)matrix->in_groups * table->period,
                                          matrix->in_width),
                       "inputs"));
    return status_context(feature_map_verify(matrix->out_feature,
                                             (uint64_t)matrix->out_groups * table->period,
                                             matrix->out_width),
                          "outputs");
}

static Status verify_entries(const Table *table, uint32_t log_n) {
    if (!isfinite(table_largest(table)))
        return status_error("holds an entry that is not a finite number");
    uint64_t exponents = table->kind == TABLE_ROOTS ? table_entries(table) : 0;
    for (uint64_t i = 0; i < exponents; i++)
        if (table->exponents[i] >> (log_n + 1) && table->exponents[i] != TABLE_ZERO_ROOT)
            return status_error("exponent %u is not below 2N", table->exponents[i]);
    return STATUS_OK;
}

Status table_verify(const Table *table, uint32_t log_n, bool shape_only) {
    if ((uint32_t)table->kind >= TABLE_KIND_COUNT)
        return status_error("unknown kind %u", (uint32_t)table->kind);
    if (!is_power_of_two(table->period) || table->period > 1U << (log_n - 1))
        return status_error("period %u is not a power of two up to N/2", table->period);
    if (!table->blocks || !table->rows)
        return status_error("has no blocks or no rows");
    if (table_is_matrix(table))
        TRY(verify_matrix_shape(table));
    if (is_butterflies(table) && !butterflies_shape_is_valid(table, log_n))
        return status_error("no butterflies have %u blocks of %u rows at period %u", table->blocks,
                            table->rows, table->period);
    if (has_entries(table))
        return verify_entries(table, log_n);
    return shape_only ? STATUS_OK : status_error("has no data, but the plan is not shape-only");
}

/* Splitting decoded CSV or TSV text into cells. */
#ifndef AEGIS_BASE_CELLS_H
#define AEGIS_BASE_CELLS_H

#include <stdbool.h>
#include <stddef.h>

#include "base/arena.h"

typedef struct {
    const char *start; /* without surrounding blanks or quotes */
    size_t length;
    bool quoted; /* so each quote within it is doubled */
} Cell;

typedef struct {
    const char *at;
    size_t line;    /* of `at`, from 1 */
    char separator; /* '\n' when a row is one cell */
    /* TSV is often written with no quoting at all. With this set to the number of columns, a quote
     * is ordinary text wherever reading it as quoting would merge rows or cells. */
    size_t lenient_columns;
    size_t column; /* of the next cell: 0 once a row has ended */
    /* The separators from `counted_from` to `line_end`, kept so that a line is counted once. */
    const char *counted_from, *line_end;
    size_t separators;
} CellScanner;

/* False if the cell opens a quote that never properly closes. */
MUST_USE bool cells_next(CellScanner *scanner, Cell *cell);

Cell cell_trimmed(const char *start, const char *end);
bool cell_is(const Cell *cell, const char *name); /* in any letter case */
char *cell_copy(Arena *arena, const Cell *cell);  /* NULL when memory runs out */

#endif

/* Which columns of a table, or fields of an object, hold a text or a pair of texts. */
#ifndef AEGIS_BASE_TEXT_COLUMNS_H
#define AEGIS_BASE_TEXT_COLUMNS_H

#include "base/cells.h"

enum {
    TEXT_COLUMN_NAMES = 10
};

typedef struct {
    size_t places[TEXT_COLUMN_NAMES], counts[TEXT_COLUMN_NAMES];
} ColumnNames; /* {0} has seen none */

typedef struct {
    size_t places[2]; /* of the text, and of a pair's second */
    size_t count;     /* of those: 0, 1 or 2 */
} TextColumns;

void column_names_add(ColumnNames *seen, const Cell *name, size_t place);

/* Refuses names that could be read in two ways. `what` is "column" or "field". */
MUST_USE Status column_names_choose(const ColumnNames *seen, const char *what, TextColumns *chosen);

#endif

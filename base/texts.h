/* Files that hold many texts. */
#ifndef AEGIS_BASE_TEXTS_H
#define AEGIS_BASE_TEXTS_H

#include <stddef.h>

#include "base/arena.h"

typedef struct {
    const char *text;
    const char *pair; /* the second text, or NULL */
    size_t line;      /* where its row starts, from 1; in a JSON list, the item's number */
} TextRow;

/* A .txt file has one text a line. Anything else is a TSV, CSV or JSON Lines table with a
 * `sentence` or `text` column, or two columns for pairs. Blank rows are skipped; a file with no
 * text is an error. */
MUST_USE Status texts_read(Arena *arena, const char *path, TextRow **rows, size_t *count);

#endif

#include "base/cells.h"

#include <string.h>
#include <strings.h>

#define NO_BREAK_SPACE "\xc2\xa0"

static size_t blank_at(const char *at, const char *end) {
    if (end - at >= 2 && memcmp(at, NO_BREAK_SPACE, 2) == 0)
        return 2;
    return at < end && (*at == ' ' || *at == '\t');
}

Cell cell_trimmed(const char *start, const char *end) {
    for (size_t blank; (blank = blank_at(start, end));)
        start += blank;
    const char *last = start;
    for (const char *at = start; at < end;) {
        size_t blank = blank_at(at, end);
        at += blank ? blank : 1;
        if (!blank)
            last = at;
    }
    return (Cell){.start = start, .length = (size_t)(last - start)};
}

static size_t count_of(char wanted, const char *start, const char *end) {
    size_t count = 0;
    for (; start < end; start++)
        count += *start == wanted;
    return count;
}

static const char *skip_spaces(const char *at) {
    return at + strspn(at, " ");
}

static const char *find_closing_quote(const char *opening) {
    const char *quote = strchr(opening + 1, '"');
    while (quote && quote[1] == '"')
        quote = strchr(quote + 2, '"');
    return quote;
}

static bool ends_cell(const CellScanner *scanner, const char *at) {
    return !*at || *at == '\n' || *at == scanner->separator;
}

static size_t separators_to_come(CellScanner *scanner, const char *at) {
    if (scanner->line_end && at < scanner->line_end) {
        scanner->separators -= count_of(scanner->separator, scanner->counted_from, at);
    } else {
        scanner->line_end = strchrnul(at, '\n');
        scanner->separators = count_of(scanner->separator, at, scanner->line_end);
    }
    scanner->counted_from = at;
    return scanner->separators;
}

/* Whether the text from `opening` to `closing` is better read as several rows or cells. */
static bool would_merge(CellScanner *scanner, const char *opening, const char *closing) {
    if (!scanner->lenient_columns || !count_of(scanner->separator, opening, closing))
        return false;
    if (count_of('\n', opening, closing))
        return true;
    return scanner->column + 1 + separators_to_come(scanner, opening) <= scanner->lenient_columns;
}

static void pass_cell(CellScanner *scanner, const char *end) {
    const char *next = *end ? end + 1 : end;
    scanner->line += count_of('\n', scanner->at, next);
    scanner->column = *end && *end != '\n' ? scanner->column + 1 : 0;
    scanner->at = next;
}

bool cells_next(CellScanner *scanner, Cell *cell) {
    const char *start = skip_spaces(scanner->at);
    if (*start == '"') {
        const char *closing = find_closing_quote(start);
        if (closing && ends_cell(scanner, skip_spaces(closing + 1)) &&
            !would_merge(scanner, start, closing)) {
            *cell = cell_trimmed(start + 1, closing);
            cell->quoted = true;
            pass_cell(scanner, skip_spaces(closing + 1));
            return true;
        }
        /* A quotation that closes on its own line, with more after it, is just text. */
        if (!scanner->lenient_columns && (!closing || count_of('\n', start, closing)))
            return false;
    }
    const char *end = start;
    while (!ends_cell(scanner, end))
        end++;
    *cell = cell_trimmed(start, end);
    pass_cell(scanner, end);
    return true;
}

bool cell_is(const Cell *cell, const char *name) {
    return cell->length == strlen(name) && strncasecmp(cell->start, name, cell->length) == 0;
}

char *cell_copy(Arena *arena, const Cell *cell) {
    char *text = arena_alloc(arena, cell->length + 1, 1);
    for (size_t from = 0, to = 0; text && from < cell->length; from++) {
        text[to++] = cell->start[from];
        from += cell->quoted && cell->start[from] == '"';
    }
    return text;
}

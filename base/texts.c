#include "base/texts.h"

#include <jansson.h>
#include <string.h>

#include "base/cells.h"
#include "base/path.h"
#include "base/text.h"

enum {
    HEADER_SEARCH_LINES = 20
};

typedef struct {
    Arena *arena;
    const char *path;
    TextRow *rows;
    size_t count;
} TextList;

typedef struct {
    CellScanner scanner; /* at the row after the header */
    size_t line, columns;
    size_t text_column, text_columns; /* the last column that has such a name, and how many do */
} Header;

static Status add_row(TextList *list, const Cell *cell, size_t line) {
    TextRow row = {.text = cell_copy(list->arena, cell), .line = line};
    if (!row.text)
        return status_out_of_memory();
    ARENA_PUSH(list->arena, list->rows, list->count, row);
    return STATUS_OK;
}

static const char *next_line(const char *at) {
    at = strchrnul(at, '\n');
    return *at ? at + 1 : at;
}

static Status for_each_line(TextList *list, const char *text,
                            Status (*add)(TextList *, const Cell *, size_t)) {
    for (size_t line = 1; *text; text = next_line(text), line++) {
        Cell content = cell_trimmed(text, strchrnul(text, '\n'));
        if (content.length)
            TRY(add(list, &content, line));
    }
    return STATUS_OK;
}

static bool names_text(const Cell *name) {
    return cell_is(name, "sentence") || cell_is(name, "text");
}

static Status add_json_object(TextList *list, json_t *object, size_t line) {
    const json_t *value = NULL;
    for (void *at = json_object_iter(object); at; at = json_object_iter_next(object, at)) {
        const char *key = json_object_iter_key(at);
        Cell name = cell_trimmed(key, key + strlen(key));
        if (!names_text(&name))
            continue;
        if (value)
            return status_error("%s:%zu: more than one field is named 'sentence' or 'text'; keep "
                                "one",
                                list->path, line);
        value = json_object_iter_value(at);
    }
    const char *text = json_string_value(value);
    if (!text)
        return status_error("%s:%zu: expected an object whose 'sentence' or 'text' is a string",
                            list->path, line);
    Cell cell = cell_trimmed(text, text + strlen(text));
    return add_row(list, &cell, line);
}

static Status add_json_line(TextList *list, const Cell *content, size_t line) {
    json_error_t error;
    json_t *object = json_loadb(content->start, content->length, JSON_DECODE_INT_AS_REAL, &error);
    if (!object)
        return status_error("%s:%zu: invalid JSON Lines (%s); expected one whole object a line",
                            list->path, line, error.text);
    Status status = add_json_object(list, object, line);
    json_decref(object);
    return status;
}

static Header try_header(const char *at, size_t line, char separator) {
    Header header = {.scanner = {.at = at, .line = line, .separator = separator}, .line = line};
    do {
        Cell cell;
        if (!cells_next(&header.scanner, &cell))
            return (Header){0};
        if (names_text(&cell)) {
            header.text_column = header.columns;
            header.text_columns++;
        }
        header.columns++;
    } while (header.scanner.column);
    return header;
}

/* The header is the first line that names the column, which also settles the separator. */
static Status find_header(const TextList *list, const char *text, Header *header) {
    const char *at = text;
    for (size_t line = 1; *at && line <= HEADER_SEARCH_LINES; at = next_line(at), line++) {
        for (const char *separator = "\n\t,;|"; *separator; separator++) {
            *header = try_header(at, line, *separator);
            if (header->text_columns > 1)
                return status_error("%s:%zu: more than one column is named 'sentence' or 'text'; "
                                    "keep one",
                                    list->path, line);
            if (header->text_columns == 1)
                return STATUS_OK;
        }
    }
    return status_error("%s: found no 'sentence' or 'text' column; add a header row that names "
                        "one, or, for one text a line, give the file the extension .txt",
                        list->path);
}

static Status read_table_row(TextList *list, const Header *header, CellScanner *scanner) {
    size_t line = scanner->line, filled = 0; /* cells up to the last that is not empty */
    Cell text = {0};
    do {
        size_t column = scanner->column;
        Cell cell;
        if (!cells_next(scanner, &cell))
            return status_error("%s:%zu: a quoted cell is never closed; within quotes, write a "
                                "quote twice",
                                list->path, scanner->line);
        if (cell.length)
            filled = column + 1;
        if (column == header->text_column)
            text = cell;
    } while (scanner->column);
    if (filled == 0)
        return STATUS_OK;
    if (filled > header->columns)
        return status_error("%s:%zu: this row has %zu cells, but the header on line %zu has %zu; "
                            "put quotes around a text that holds the separator",
                            list->path, line, filled, header->line, header->columns);
    if (text.length == 0)
        return status_error(
            "%s:%zu: this row has no text in column %zu; fill it in or remove the row", list->path,
            line, header->text_column + 1);
    return add_row(list, &text, line);
}

static Status read_table(TextList *list, const char *text) {
    Header header = {0};
    TRY(find_header(list, text, &header));
    CellScanner scanner = header.scanner;
    if (scanner.separator == '\t' ||
        (scanner.separator == '\n' && !path_has_extension(list->path, ".csv")))
        scanner.lenient_columns = header.columns;
    while (*scanner.at)
        TRY(read_table_row(list, &header, &scanner));
    return STATUS_OK;
}

static Status read_rows(TextList *list, const char *text) {
    char first = text[strspn(text, " \t\n")];
    if (!first || path_has_extension(list->path, ".txt"))
        return for_each_line(list, text, add_row);
    if (first == '{' || path_has_extension(list->path, ".jsonl") ||
        path_has_extension(list->path, ".json"))
        return for_each_line(list, text, add_json_line);
    return read_table(list, text);
}

Status texts_read(Arena *arena, const char *path, TextRow **rows, size_t *count) {
    TextList list = {.arena = arena, .path = path};
    Arena temporary = {0};
    char *text = NULL;
    Status status = text_read(&temporary, path, &text, NULL);
    if (!status)
        status = read_rows(&list, text);
    arena_release(&temporary);
    if (!status && list.count == 0)
        status = status_error("'%s' holds no texts", path);
    *rows = list.rows;
    *count = list.count;
    return status;
}

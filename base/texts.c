#include "base/texts.h"

#include <string.h>

#include "base/cells.h"
#include "base/json.h"
#include "base/path.h"
#include "base/text.h"
#include "base/text_columns.h"

#define FENCE "```" /* closes a table that was copied from Markdown */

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
    TextColumns texts;
} Header;

static Status add_row(TextList *list, const Cell *cells, size_t count, size_t line) {
    TextRow row = {.text = cell_copy(list->arena, &cells[0]),
                   .pair = count > 1 ? cell_copy(list->arena, &cells[1]) : NULL,
                   .line = line};
    if (!row.text || (count > 1 && !row.pair))
        return status_out_of_memory();
    ARENA_PUSH(list->arena, list->rows, list->count, row);
    return STATUS_OK;
}

static Status add_line(TextList *list, const Cell *content, size_t line) {
    return add_row(list, content, 1, line);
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

static const char *string_at(json_t *object, size_t place) {
    void *at = json_object_iter(object);
    for (; place; place--)
        at = json_object_iter_next(object, at);
    return json_string_value(json_object_iter_value(at));
}

/* Strings keep their outer spaces, which are tokens to a BPE. */
static Status add_json_object(TextList *list, json_t *object, size_t line) {
    ColumnNames seen = {0};
    size_t place = 0;
    for (void *at = json_object_iter(object); at; at = json_object_iter_next(object, at)) {
        const char *key = json_object_iter_key(at);
        Cell name = cell_trimmed(key, key + strlen(key));
        column_names_add(&seen, &name, place++);
    }
    TextColumns fields;
    TRY(status_context(column_names_choose(&seen, "field", &fields), "%s:%zu", list->path, line));
    Cell texts[2];
    for (size_t i = 0; i == 0 || i < fields.count; i++) {
        const char *text = fields.count ? string_at(object, fields.places[i]) : NULL;
        if (!text)
            return status_error("%s:%zu: expected an object whose 'sentence' or 'text' is a "
                                "string, or two strings for a pair",
                                list->path, line);
        if (!*text)
            return status_error("%s:%zu: this text is empty; fill it in or remove it", list->path,
                                line);
        texts[i] = (Cell){.start = text, .length = strlen(text)};
    }
    return add_row(list, texts, fields.count, line);
}

static Status add_json_line(TextList *list, const Cell *content, size_t line) {
    json_error_t error;
    json_t *object = json_parse(content->start, content->length, &error);
    if (!object)
        return status_error("%s:%zu: invalid JSON Lines (%s); expected one whole object a line",
                            list->path, line, error.text);
    Status status = add_json_object(list, object, line);
    json_decref(object);
    return status;
}

/* An item's number stands in for its line. */
static Status read_json_list(TextList *list, const char *text) {
    json_error_t error;
    json_t *items = json_parse(text, strlen(text), &error);
    if (!items)
        return status_error("%s:%d: invalid JSON: %s", list->path, error.line, error.text);
    Status status = STATUS_OK;
    for (size_t i = 0; i < json_array_size(items) && !status; i++) {
        json_t *item = json_array_get(items, i);
        Cell bare = {.start = json_string_value(item), .length = json_string_length(item)};
        status = bare.length ? add_line(list, &bare, i + 1) : add_json_object(list, item, i + 1);
    }
    json_decref(items);
    return status;
}

static Status try_header(const char *at, size_t line, char separator, Header *header) {
    *header = (Header){.scanner = {.at = at, .line = line, .separator = separator}, .line = line};
    ColumnNames seen = {0};
    do {
        Cell cell;
        if (!cells_next(&header->scanner, &cell))
            return STATUS_OK;
        column_names_add(&seen, &cell, header->columns++);
    } while (header->scanner.column);
    return column_names_choose(&seen, "column", &header->texts);
}

/* The header is the first line that names the column, which also settles the separator. */
static Status find_header(const TextList *list, const char *text, Header *header) {
    const char *at = text;
    for (size_t line = 1; *at && line <= HEADER_SEARCH_LINES; at = next_line(at), line++) {
        for (const char *separator = "\n\t,;|"; *separator; separator++) {
            TRY(status_context(try_header(at, line, *separator, header), "%s:%zu", list->path,
                               line));
            if (header->texts.count)
                return STATUS_OK;
        }
    }
    return status_error("%s: found no 'sentence' or 'text' column; add a header row that names "
                        "one (for pairs, 'sentence1' and 'sentence2'), or, for one text a line, "
                        "give the file the extension .txt",
                        list->path);
}

static bool ends_file(const char *at) {
    return !at[strspn(at, " \t\n,;|")];
}

static Status read_table_row(TextList *list, const Header *header, CellScanner *scanner) {
    size_t line = scanner->line, filled = 0; /* cells up to the last that is not empty */
    const TextColumns *wanted = &header->texts;
    Cell texts[2] = {0};
    bool fence =
        strncmp(scanner->at, FENCE, strlen(FENCE)) == 0 && ends_file(scanner->at + strlen(FENCE));
    do {
        size_t column = scanner->column;
        Cell cell;
        if (!cells_next(scanner, &cell))
            return status_error("%s:%zu: a quoted cell is never closed; within quotes, write a "
                                "quote twice",
                                list->path, scanner->line);
        if (cell.length)
            filled = column + 1;
        for (size_t i = 0; i < wanted->count; i++)
            if (column == wanted->places[i])
                texts[i] = cell;
    } while (scanner->column);
    if (filled == 0 || fence)
        return STATUS_OK;
    if (filled > header->columns)
        return status_error("%s:%zu: this row has %zu cells, but the header on line %zu has %zu; "
                            "put quotes around a text that holds the separator",
                            list->path, line, filled, header->line, header->columns);
    for (size_t i = 0; i < wanted->count; i++)
        if (texts[i].length == 0)
            return status_error(
                "%s:%zu: this row has no text in column %zu; fill it in or remove the row",
                list->path, line, wanted->places[i] + 1);
    if (header->columns > 1 && cell_is(&texts[0], "total") && ends_file(scanner->at))
        return status_error("%s:%zu: the last row looks like a total; remove it, or move it up if "
                            "it is an input",
                            list->path, line);
    return add_row(list, texts, wanted->count, line);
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
        return for_each_line(list, text, add_line);
    bool named_json =
        path_has_extension(list->path, ".jsonl") || path_has_extension(list->path, ".json");
    if (first == '[' && named_json)
        return read_json_list(list, text);
    if (first == '{' || named_json)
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

#include "base/texts.h"

#include <jansson.h>
#include <string.h>

#include "base/cells.h"
#include "base/integers.h"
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

/* Which columns of a table, or fields of an object, hold the texts. */
typedef struct {
    size_t places[2]; /* of the text, and of a pair's second */
    size_t count;     /* of those: 0, 1 or 2 */
} TextColumns;

typedef struct {
    CellScanner scanner; /* at the row after the header */
    size_t line, columns;
    TextColumns texts;
} Header;

/* Each pair's two names, as GLUE and Hugging Face have them. The last two are no pair. */
static const char *const NAMES[] = {"sentence1", "sentence2", "premise", "hypothesis",
                                    "question1", "question2", "text",    "text_pair",
                                    "sentence",  "question"};

enum {
    NAME_TEXT = 6,
    NAME_SENTENCE = 8,
    NAME_QUESTION = 9
};

typedef struct {
    size_t places[COUNT_OF(NAMES)], counts[COUNT_OF(NAMES)];
} NamesSeen;

static void see_name(NamesSeen *seen, const Cell *name, size_t place) {
    for (size_t i = 0; i < COUNT_OF(NAMES); i++) {
        if (cell_is(name, NAMES[i])) {
            seen->places[i] = place;
            seen->counts[i]++;
        }
    }
}

static Status choose_columns(const NamesSeen *seen, const char *what, TextColumns *chosen) {
    *chosen = (TextColumns){0};
    size_t choices = 0;
    for (size_t i = 0; i <= NAME_SENTENCE; i += 2) {
        size_t seconds = i < NAME_SENTENCE ? seen->counts[i + 1] : 0;
        if (!seen->counts[i] || (!seconds && i < NAME_TEXT))
            continue;
        choices += seen->counts[i] * (seconds ? seconds : 1);
        *chosen = (TextColumns){{seen->places[i], seen->places[i + 1]}, seconds ? 2 : 1};
    }
    if (choices > 1)
        return status_error("more than one %s is named 'sentence' or 'text', or as a pair's text; "
                            "keep one text or one pair",
                            what);
    if (seen->counts[NAME_SENTENCE] && seen->counts[NAME_QUESTION])
        return status_error("'question' and 'sentence' may be a pair; if so, name them 'sentence1' "
                            "and 'sentence2', and if not, rename 'question'");
    return STATUS_OK;
}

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
    NamesSeen seen = {0};
    size_t place = 0;
    for (void *at = json_object_iter(object); at; at = json_object_iter_next(object, at)) {
        const char *key = json_object_iter_key(at);
        Cell name = cell_trimmed(key, key + strlen(key));
        see_name(&seen, &name, place++);
    }
    TextColumns fields;
    TRY(status_context(choose_columns(&seen, "field", &fields), "%s:%zu", list->path, line));
    Cell texts[2];
    for (size_t i = 0; i == 0 || i < fields.count; i++) {
        const char *text = fields.count ? string_at(object, fields.places[i]) : NULL;
        if (!text)
            return status_error("%s:%zu: expected an object whose 'sentence' or 'text' is a "
                                "string, or two strings for a pair",
                                list->path, line);
        texts[i] = (Cell){.start = text, .length = strlen(text)};
    }
    return add_row(list, texts, fields.count, line);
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

static Status try_header(const char *at, size_t line, char separator, Header *header) {
    *header = (Header){.scanner = {.at = at, .line = line, .separator = separator}, .line = line};
    NamesSeen seen = {0};
    do {
        Cell cell;
        if (!cells_next(&header->scanner, &cell))
            return STATUS_OK;
        see_name(&seen, &cell, header->columns++);
    } while (header->scanner.column);
    return choose_columns(&seen, "column", &header->texts);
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

static Status read_table_row(TextList *list, const Header *header, CellScanner *scanner) {
    size_t line = scanner->line, filled = 0; /* cells up to the last that is not empty */
    const TextColumns *wanted = &header->texts;
    Cell texts[2] = {0};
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
    if (filled == 0)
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

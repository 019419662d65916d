#include "base/document.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <yaml.h>

#include "base/limits.h"
#include "base/numbers.h"
#include "base/suggest.h"
#include "base/text.h"

typedef struct {
    Arena *arena;
    const char *name, *text;
    yaml_parser_t parser;
    yaml_event_t event; /* the current one */
} Loader;

Status doc_error(const DocNode *node, const char *format, ...) {
    char *message = NULL;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&message, format, arguments);
    va_end(arguments);
    if (length < 0)
        return status_out_of_memory();
    Status status = status_error("%s:%" PRIu32 ": %s", node->file, node->line, message);
    free(message);
    return status;
}

/* Lines count from 0 here. */
static const char *line_start(const char *text, size_t line) {
    for (const char *end; line && (end = strchr(text, '\n')); line--)
        text = end + 1;
    return text;
}

/* The causes that the eye cannot see. libyaml may notice them only on the next line. */
static const char *invisible_cause(const char *line) {
    if (line[strspn(line, " ")] == '\t')
        return "this line is indented with a tab; use spaces";
    return memmem(line, strcspn(line, "#\n"), "\xc2\xa0", 2)
               ? "this line has a no-break space; type an ordinary one"
               : NULL;
}

static Status syntax_error(const Loader *loader) {
    const yaml_parser_t *parser = &loader->parser;
    if (!parser->problem)
        return status_out_of_memory();
    size_t line = parser->problem_mark.line;
    if (parser->error == YAML_READER_ERROR)
        for (size_t i = 0; i < parser->problem_offset && loader->text[i]; i++)
            line += loader->text[i] == '\n';
    size_t suspect = line;
    const char *cause = invisible_cause(line_start(loader->text, suspect));
    if (!cause && suspect > 0)
        cause = invisible_cause(line_start(loader->text, --suspect));
    return status_error("%s:%zu: invalid YAML: %s", loader->name, (cause ? suspect : line) + 1,
                        cause ? cause : parser->problem);
}

static Status advance(Loader *loader) {
    yaml_event_delete(&loader->event);
    return yaml_parser_parse(&loader->parser, &loader->event) ? STATUS_OK : syntax_error(loader);
}

static int compare_keys(const void *a, const void *b) {
    const DocNode *x = a, *y = b;
    int order = strcmp(x->key, y->key);
    return order ? order : (x->line > y->line) - (x->line < y->line);
}

static Status refuse_duplicate_keys(Arena *arena, const DocNode *map) {
    DocNode *sorted = arena_copy(arena, map->items, map->count, sizeof *sorted);
    if (!sorted)
        return status_out_of_memory();
    qsort(sorted, map->count, sizeof *sorted, compare_keys);
    for (uint32_t i = 1; i < map->count; i++)
        if (strcmp(sorted[i - 1].key, sorted[i].key) == 0)
            return doc_error(&sorted[i], "duplicate key '%s'; it is also on line %" PRIu32,
                             sorted[i].key, sorted[i - 1].line);
    return STATUS_OK;
}

static Status load_node(Loader *loader, uint32_t depth, DocNode *node);

/* A value takes its key's line, which is where a reader looks for it. */
static Status load_pair(Loader *loader, uint32_t depth, DocNode *value) {
    DocNode key;
    TRY(load_node(loader, depth, &key));
    if (key.kind != DOC_SCALAR)
        return doc_error(&key, "a key must be a plain name");
    TRY(load_node(loader, depth, value));
    value->key = key.text;
    value->line = key.line;
    return STATUS_OK;
}

static Status load_items(Loader *loader, uint32_t depth, DocNode *node) {
    if (depth == YAML_MAX_DEPTH)
        return doc_error(node, "nested more than %d levels deep", YAML_MAX_DEPTH);
    bool is_map = node->kind == DOC_MAP;
    TRY(advance(loader));
    while (loader->event.type != (is_map ? YAML_MAPPING_END_EVENT : YAML_SEQUENCE_END_EVENT)) {
        DocNode item;
        TRY(is_map ? load_pair(loader, depth + 1, &item) : load_node(loader, depth + 1, &item));
        ARENA_PUSH(loader->arena, node->items, node->count, item);
    }
    return is_map ? refuse_duplicate_keys(loader->arena, node) : STATUS_OK;
}

/* Consumes the node that starts at the current event. */
static Status load_node(Loader *loader, uint32_t depth, DocNode *node) {
    const yaml_event_t *event = &loader->event;
    *node = (DocNode){.file = loader->name, .line = (uint32_t)event->start_mark.line + 1};
    if (event->type == YAML_SCALAR_EVENT) {
        node->kind = DOC_SCALAR;
        node->text =
            arena_copy(loader->arena, event->data.scalar.value, event->data.scalar.length + 1, 1);
        if (!node->text)
            return status_out_of_memory();
        if (strlen(node->text) != event->data.scalar.length)
            return doc_error(node, "this value holds a zero byte; remove its escape");
    } else if (event->type == YAML_MAPPING_START_EVENT ||
               event->type == YAML_SEQUENCE_START_EVENT) {
        node->kind = event->type == YAML_MAPPING_START_EVENT ? DOC_MAP : DOC_LIST;
        TRY(load_items(loader, depth, node));
    } else {
        return doc_error(node, "aliases are not supported; write the value out");
    }
    return advance(loader);
}

/* Empty documents, which a stray "---" makes, are passed over. */
static Status load_stream(Loader *loader, DocNode *root) {
    *root = (DocNode){.kind = DOC_MAP, .file = loader->name, .line = 1};
    bool found = false;
    TRY(advance(loader));
    TRY(advance(loader));
    while (loader->event.type == YAML_DOCUMENT_START_EVENT) {
        DocNode node;
        TRY(advance(loader));
        TRY(load_node(loader, 0, &node));
        TRY(advance(loader));
        if (node.text && !*node.text)
            continue;
        if (found)
            return doc_error(&node, "a second document starts here; remove the '---' before it");
        *root = node;
        found = true;
    }
    return STATUS_OK;
}

Status doc_parse(Arena *arena, const char *name, const char *text, const DocNode **root) {
    DocNode *node;
    ARENA_NEW(arena, node, 1);
    Loader loader = {.arena = arena, .name = arena_format(arena, "%s", name), .text = text};
    if (!loader.name || !yaml_parser_initialize(&loader.parser))
        return status_out_of_memory();
    yaml_parser_set_input_string(&loader.parser, (const unsigned char *)text, strlen(text));
    Status status = load_stream(&loader, node);
    yaml_event_delete(&loader.event);
    yaml_parser_delete(&loader.parser);
    *root = node;
    return status;
}

Status doc_read(Arena *arena, const char *path, const DocNode **root) {
    char *text = NULL;
    TRY(text_read_at_most(arena, path, "a YAML file", YAML_MAX_BYTES, &text, NULL));
    return doc_parse(arena, path, text, root);
}

static Status mismatch(const DocNode *node, const char *expected) {
    const char *quote = node->text && *node->text ? "'" : "";
    const char *found = node->kind == DOC_LIST ? "a list" : "a map";
    if (node->text)
        found = *node->text ? node->text : "nothing";
    if (node->key)
        return doc_error(node, "'%s' must be %s; found %s%.60s%s", node->key, expected, quote,
                         found, quote);
    return doc_error(node, "expected %s; found %s%.60s%s", expected, quote, found, quote);
}

Status doc_expect(const DocNode *node, DocKind kind) {
    static const char *const NAMES[] = {[DOC_SCALAR] = "a single value",
                                        [DOC_LIST] = "a list",
                                        [DOC_MAP] = "a map of 'key: value'"};
    return node->kind == kind ? STATUS_OK : mismatch(node, NAMES[kind]);
}

Status doc_check_keys(const DocNode *map, const char *const *known) {
    TRY(doc_expect(map, DOC_MAP));
    for (uint32_t i = 0; i < map->count; i++) {
        const DocNode *item = &map->items[i];
        const char *const *name = known;
        while (*name && strcmp(*name, item->key) != 0)
            name++;
        if (!*name)
            return doc_error(item, "unknown key '%s'%s", item->key,
                             suggest_among(item->key, known).text);
    }
    return STATUS_OK;
}

const DocNode *doc_find(const DocNode *map, const char *key) {
    for (uint32_t i = 0; map && map->kind == DOC_MAP && i < map->count; i++)
        if (strcmp(map->items[i].key, key) == 0)
            return &map->items[i];
    return NULL;
}

Status doc_require(const DocNode *map, const char *key, const DocNode **value) {
    TRY(doc_expect(map, DOC_MAP));
    *value = doc_find(map, key);
    if (*value)
        return STATUS_OK;
    return map->key ? doc_error(map, "missing key '%s' in '%s'", key, map->key)
                    : doc_error(map, "missing key '%s'", key);
}

Status doc_require_keys(const DocNode *map, const char *const *required) {
    for (const DocNode *value; *required; required++)
        TRY(doc_require(map, *required, &value));
    return STATUS_OK;
}

Status doc_string(const DocNode *node, const char **value) {
    if (!node)
        return STATUS_OK;
    TRY(doc_expect(node, DOC_SCALAR));
    *value = node->text;
    return STATUS_OK;
}

Status doc_bool(const DocNode *node, bool *value) {
    static const char *const WORDS[] = {"false", "true", "no", "yes", "off", "on", NULL};
    if (!node)
        return STATUS_OK;
    for (size_t i = 0; node->text && WORDS[i]; i++) {
        if (strcasecmp(node->text, WORDS[i]) == 0) {
            *value = i % 2;
            return STATUS_OK;
        }
    }
    return mismatch(node, "true or false");
}

Status doc_u64(const DocNode *node, uint64_t low, uint64_t high, uint64_t *value) {
    if (!node)
        return STATUS_OK;
    uint64_t parsed;
    if (node->text && parse_whole_number(node->text, &parsed) && parsed >= low && parsed <= high) {
        *value = parsed;
        return STATUS_OK;
    }
    char expected[96];
    (void)snprintf(expected, sizeof expected, "a whole number from %" PRIu64 " to %" PRIu64, low,
                   high);
    return mismatch(node, expected);
}

Status doc_u32(const DocNode *node, uint32_t low, uint32_t high, uint32_t *value) {
    if (!node)
        return STATUS_OK;
    uint64_t wide = 0;
    TRY(doc_u64(node, low, high, &wide));
    *value = (uint32_t)wide;
    return STATUS_OK;
}

Status doc_number(const DocNode *node, double low, double high, double *value) {
    if (!node)
        return STATUS_OK;
    double parsed;
    if (!node->text || !parse_finite_number(node->text, &parsed))
        return mismatch(node, "a number");
    if (parsed >= low && parsed <= high) {
        *value = parsed;
        return STATUS_OK;
    }
    char expected[96];
    (void)snprintf(expected, sizeof expected, "a number from %g to %g", low, high);
    return mismatch(node, expected);
}

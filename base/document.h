/* A YAML document as a tree, with typed accessors. Errors start with "file:line: ". */
#ifndef AEGIS_BASE_DOCUMENT_H
#define AEGIS_BASE_DOCUMENT_H

#include <stdbool.h>
#include <stdint.h>

#include "base/arena.h"

typedef enum {
    DOC_SCALAR,
    DOC_LIST,
    DOC_MAP
} DocKind;

typedef struct DocNode {
    DocKind kind;
    const char *file;
    uint32_t line;
    const char *key;       /* for a value in a map; else NULL */
    const char *text;      /* a scalar's; else NULL */
    struct DocNode *items; /* a list's items or a map's values, in order; keys are unique */
    uint32_t count;
} DocNode;

/* An empty document is an empty map. Aliases and nesting beyond 32 levels are refused. */
MUST_USE Status doc_read(Arena *arena, const char *path, const DocNode **root);
MUST_USE Status doc_parse(Arena *arena, const char *name, const char *text, const DocNode **root);

MUST_USE Status doc_error(const DocNode *node, const char *format, ...) PRINTF_LIKE(2);
MUST_USE Status doc_expect(const DocNode *node, DocKind kind);

/* Expects a map whose keys are all in the NULL-terminated list `known`. */
MUST_USE Status doc_check_keys(const DocNode *map, const char *const *known);

/* Expects a map that has every key of the NULL-terminated list `required`. */
MUST_USE Status doc_require_keys(const DocNode *map, const char *const *required);

const DocNode *doc_find(const DocNode *map, const char *key); /* NULL if absent */
MUST_USE Status doc_require(const DocNode *map, const char *key, const DocNode **value);

/* A NULL node leaves `value` as it is, so doc_u32(doc_find(map, "x"), ...) reads an optional key.
 * Bounds are inclusive, and numbers are finite. */
MUST_USE Status doc_string(const DocNode *node, const char **value);
MUST_USE Status doc_bool(const DocNode *node, bool *value);
MUST_USE Status doc_u32(const DocNode *node, uint32_t low, uint32_t high, uint32_t *value);
MUST_USE Status doc_u64(const DocNode *node, uint64_t low, uint64_t high, uint64_t *value);
MUST_USE Status doc_number(const DocNode *node, double low, double high, double *value);

#endif

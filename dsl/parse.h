/* From text to a syntax tree. */
#ifndef AEGIS_DSL_PARSE_H
#define AEGIS_DSL_PARSE_H

#include "base/arena.h"
#include "dsl/ast.h"

/* The tree, and the copy of the source that its locations point at, live in `arena`. Both calls
 * stop at the first error. `text` is UTF-8, and `path` names it in errors. */
MUST_USE Status dsl_parse_text(Arena *arena, const char *path, const char *text,
                               const Ast **program);
MUST_USE Status dsl_parse_file(Arena *arena, const char *path, const Ast **program);

#endif

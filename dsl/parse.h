/* From text to a syntax tree. */
#ifndef AEGIS_DSL_PARSE_H
#define AEGIS_DSL_PARSE_H

#include "base/arena.h"
#include "dsl/ast.h"

/* The tree lives in `arena` and points at `file`. Stops at the first error. */
MUST_USE Status dsl_parse(Arena *arena, const SourceFile *file, const Ast **out_program);

#endif

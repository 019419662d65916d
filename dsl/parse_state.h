/* What the lexer and the grammar share. Private to dsl/. */
#ifndef AEGIS_DSL_PARSE_STATE_H
#define AEGIS_DSL_PARSE_STATE_H

#include <setjmp.h>
#include <stdbool.h>

#include "base/arena.h"
#include "dsl/ast.h"
#include "dsl/limits.h"

typedef struct {
    char character;
    SourceLocation location;
} OpenBracket;

typedef struct {
    Arena *arena;
    SourceLocation next; /* of the first character that is still unread */
    OpenBracket brackets[DSL_MAX_BRACKETS];
    uint32_t bracket_count;
    Status error; /* the first one */
    Ast *program;
    jmp_buf scanner_failed; /* flex has no other way to report that memory ran out */
} ParseState;

/* Takes `error`, and keeps it if it is the first. */
void parse_fail(ParseState *state, Status error);

/* Steps over a token, and returns where it began. */
SourceLocation parse_advance(ParseState *state, const char *token, size_t length);

bool parse_open_bracket(ParseState *state, char character, SourceLocation location);
/* Inside ( ) and [ ], a line break ends no statement. */
bool parse_joins_lines(const ParseState *state);

/* These return NULL after a failure. `first` and `second` are children, or NULL for none. */
const char *parse_text(ParseState *state, const char *text, size_t length);
Ast *parse_node(ParseState *state, AstKind kind, SourceLocation location, const char *text,
                Ast *first, Ast *second);
Ast *parse_append(ParseState *state, Ast *parent, Ast *child);

/* `expected` lists the tokens that could have come, and is empty when there are many. */
void parse_syntax_error(ParseState *state, SourceLocation location, const char *found,
                        const char *const *expected, int expected_count);

#endif

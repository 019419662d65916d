#include "dsl/parse_state.h"

#include <string.h>

void parse_fail(ParseState *state, Status error) {
    if (state->error)
        status_free(error);
    else
        state->error = error;
}

SourceLocation parse_advance(ParseState *state, const char *token, size_t length) {
    SourceLocation start = state->next;
    for (size_t i = 0; i < length; i++) {
        if (token[i] == '\n') {
            state->next.line++;
            state->next.column = 1;
        } else if ((token[i] & 0xC0) != 0x80) {
            state->next.column++;
        }
    }
    return start;
}

bool parse_open_bracket(ParseState *state, char character, SourceLocation location) {
    if (state->bracket_count == DSL_MAX_BRACKETS) {
        parse_fail(state, location_error(location, "give the inner parts names of their own",
                                         "brackets nest more than %d deep", DSL_MAX_BRACKETS));
        return false;
    }
    state->brackets[state->bracket_count++] = (OpenBracket){character, location};
    return true;
}

bool parse_joins_lines(const ParseState *state) {
    return state->bracket_count > 0 && state->brackets[state->bracket_count - 1].character != '{';
}

const char *parse_text(ParseState *state, const char *text, size_t length) {
    const char *copy = arena_format(state->arena, "%.*s", (int)length, text);
    if (!copy)
        parse_fail(state, status_out_of_memory());
    return copy;
}

static Status append_child(Arena *arena, Ast *parent, Ast *child) {
    if (child->height >= DSL_MAX_TREE_HEIGHT)
        return location_error(child->location, "split it over several statements",
                              "this expression is more than %d operations deep",
                              DSL_MAX_TREE_HEIGHT);
    if (parent->height <= child->height)
        parent->height = child->height + 1;
    ARENA_PUSH(arena, parent->children, parent->count, child);
    return STATUS_OK;
}

Ast *parse_append(ParseState *state, Ast *parent, Ast *child) {
    if (parent && child && !state->error)
        state->error = append_child(state->arena, parent, child);
    return state->error ? NULL : parent;
}

Ast *parse_node(ParseState *state, AstKind kind, SourceLocation location, const char *text,
                Ast *first, Ast *second) {
    Ast *node = arena_alloc(state->arena, 1, sizeof *node);
    if (!node) {
        parse_fail(state, status_out_of_memory());
        return NULL;
    }
    *node = (Ast){.kind = kind, .location = location, .text = text};
    return parse_append(state, parse_append(state, node, first), second);
}

/* The innermost bracket, when the trouble is likely that it was never closed. */
static const OpenBracket *unclosed_bracket(const ParseState *state, SourceLocation location,
                                           const char *found) {
    if (state->bracket_count == 0)
        return NULL;
    const OpenBracket *open = &state->brackets[state->bracket_count - 1];
    bool ran_on = parse_joins_lines(state) && open->location.line < location.line;
    return ran_on || strcmp(found, "end of file") == 0 ? open : NULL;
}

void parse_syntax_error(ParseState *state, SourceLocation location, const char *found,
                        const char *const *expected, int expected_count) {
    char remedy[512] = "look for a missing or stray name, operator or bracket";
    size_t used = 0;
    for (int i = 0; i < expected_count; i++) {
        const char *joint = i + 1 < expected_count ? ", " : " or ";
        used += (size_t)snprintf(remedy + used, sizeof remedy - used, "%s%s",
                                 i == 0 ? "continue with " : joint, expected[i]);
    }
    const OpenBracket *open = unclosed_bracket(state, location, found);
    if (open) {
        used = strlen(remedy);
        snprintf(remedy + used, sizeof remedy - used, "; the '%c' of line %u is still open",
                 open->character, open->location.line);
    }
    parse_fail(state, location_error(location, remedy, "unexpected %s", found));
}

/* Escapes and {name} in strings. */
#include "compiler/graph/elaborate/elaborator.h"

#include <string.h>

typedef struct {
    const Ast *literal;
    char text[DSL_MAX_STRING_BYTES + 1];
    size_t length;
} Expansion;

static SourceLocation location_within(const Ast *literal, const char *at) {
    SourceLocation location = literal->location;
    location.column++;
    for (const char *byte = literal->text; byte < at; byte++)
        location.column += (*byte & 0xC0) != 0x80;
    return location;
}

static Status append(Expansion *expansion, const char *text, size_t length) {
    if (length > DSL_MAX_STRING_BYTES - expansion->length)
        return location_error(expansion->literal->location, "shorten it",
                              "this string is longer than %d bytes", DSL_MAX_STRING_BYTES);
    memcpy(expansion->text + expansion->length, text, length);
    expansion->length += length;
    return STATUS_OK;
}

static Status append_escape(Expansion *expansion, const char *backslash) {
    static const char WRITTEN[] = "\\\"{}ntr";
    static const char MEANT[] = "\\\"{}\n\t\r";
    const char *found = strchr(WRITTEN, backslash[1]);
    if (!found)
        return location_error(location_within(expansion->literal, backslash),
                              "write \\\\ for a backslash, and / between folders",
                              "unknown escape; there are \\\\ \\\" \\{ \\} \\n \\t and \\r");
    return append(expansion, &MEANT[found - WRITTEN], 1);
}

/* Moves `at` from an opening brace to just past its closing one. */
static Status append_named(Elaborator *elaborator, const Scope *scope, Expansion *expansion,
                           const char **at) {
    static const char NAME_CHARACTERS[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_";
    const char *start = *at + 1;
    SourceLocation location = location_within(expansion->literal, start);
    size_t length = strspn(start, NAME_CHARACTERS);
    if (length == 0 || length > DSL_MAX_NAME_BYTES || start[length] != '}')
        return location_error(location, "name the value with const, or write \\{ for a brace",
                              "braces in a string must hold one name, as in \"layer.{i}\"");
    char name[DSL_MAX_NAME_BYTES + 1] = {0};
    memcpy(name, start, length);
    TRY(charge_work(elaborator, location, (uint64_t)(start - expansion->literal->text)));
    *at = start + length + 1;

    Value value;
    TRY(name_value(elaborator, scope, name, location, &value));
    if (value.kind == VALUE_STRING)
        return append(expansion, value.string, strlen(value.string));
    TRY(value_expect(&value, VALUE_NUMBER, "a name in a string, unless it is a string,"));
    char digits[32];
    int count = snprintf(digits, sizeof digits, "%.15g", value.number + 0.0); /* no "-0" */
    return append(expansion, digits, (size_t)count);
}

Status expand_string(Elaborator *elaborator, const Scope *scope, const Ast *ast,
                     const char **string) {
    Expansion expansion = {.literal = ast};
    for (const char *at = ast->text; *at;) {
        if (*at == '{') {
            TRY(append_named(elaborator, scope, &expansion, &at));
        } else if (*at == '\\') {
            TRY(append_escape(&expansion, at));
            at += 2;
        } else {
            TRY(append(&expansion, at++, 1));
        }
    }
    TRY(charge_work(elaborator, ast->location, expansion.length));
    *string = arena_copy(&elaborator->scratch, expansion.text, expansion.length + 1, 1);
    return *string ? STATUS_OK : status_out_of_memory();
}

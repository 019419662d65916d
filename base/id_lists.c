#include "base/id_lists.h"

#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "base/json.h"
#include "base/text.h"

#define DIGITS "0123456789"
#define SEPARATORS " \t\r\n,;\""

enum {
    MAX_IDS = 1 << 24, /* in one list */
    MAX_SHOWN = 20     /* characters of a bad id */
};

/* "7.0" and "7e+00" are how numpy and spreadsheets may write 7, but "7.000" may be 7000. */
static bool parse_id(const char *text, size_t length, int32_t *id) {
    size_t digits = strspn(text, DIGITS);
    char *end;
    double value = strtod(text, &end);
    bool plain = digits == length || (digits + 2 == length && text[digits] == '.');
    if (digits == 0 || end != text + length || value > INT32_MAX ||
        !(plain || memchr(text, '+', length)))
        return false;
    *id = (int32_t)value;
    return *id == value;
}

static size_t commas_in(const char *gap, size_t length) {
    size_t count = 0;
    for (size_t i = 0; i < length; i++)
        count += gap[i] == ',' || gap[i] == ';';
    return count;
}

/* Brackets may only enclose the whole list, so that two lists never pass for one. */
static Status parse_list(Arena *arena, const char *text, Tokens *tokens) {
    int32_t *ids = NULL, id;
    uint32_t count = 0;
    while (text[strspn(text, SEPARATORS "[]")]) {
        size_t gap = strspn(text, count ? SEPARATORS : SEPARATORS "[");
        if (commas_in(text, gap) > (count > 0))
            return status_error("id %u is empty; fill it in or remove its separator", count + 1);
        text += gap;
        if (*text == '[' || *text == ']')
            return status_error("there is more than one list; put each on its own line of a file");
        size_t length = strcspn(text, SEPARATORS "[]");
        if (!parse_id(text, length, &id))
            return status_error("'%.*s' is no token id; expected whole numbers, as in 101,7592,102",
                                (int)(length < MAX_SHOWN ? length : MAX_SHOWN), text);
        if (count == MAX_IDS)
            return status_error("the list has more than %d ids", MAX_IDS);
        ARENA_PUSH(arena, ids, count, id);
        text += length;
    }
    *tokens = (Tokens){.ids = ids, .count = count};
    return STATUS_OK;
}

/* Leaves `values` NULL if the object lacks the key. */
static Status read_numbers(Arena *arena, const json_t *object, const char *key, size_t count,
                           int32_t **values) {
    const json_t *list = json_object_get(object, key);
    *values = NULL;
    if (!list)
        return STATUS_OK;
    if (json_array_size(list) != count)
        return status_error("'%s' must be a list as long as the ids", key);
    ARENA_NEW(arena, *values, count);
    for (size_t i = 0; i < count; i++) {
        const json_t *item = json_array_get(list, i);
        double value = json_number_value(item);
        if (!json_is_number(item) || value < 0 || value > INT32_MAX || value != (int32_t)value)
            return status_error("'%s' must be one input's list of whole numbers", key);
        (*values)[i] = (int32_t)value;
    }
    return STATUS_OK;
}

/* Padding, which the attention mask marks, is dropped. */
static Status read_object(Arena *arena, const json_t *object, Tokens *tokens) {
    const char *key = json_object_get(object, "input_ids") ? "input_ids" : "tokens";
    size_t count = json_array_size(json_object_get(object, key));
    int32_t *ids, *types, *mask;
    TRY(read_numbers(arena, object, key, count, &ids));
    if (!ids || count == 0 || count > MAX_IDS)
        return status_error("expected an object whose 'input_ids' lists 1 to %d ids", MAX_IDS);
    TRY(read_numbers(arena, object, "token_type_ids", count, &types));
    TRY(read_numbers(arena, object, "attention_mask", count, &mask));
    *tokens = (Tokens){ids, types, 0};
    for (size_t i = 0; i < count; i++) {
        if (mask && !mask[i])
            continue;
        if (types)
            types[tokens->count] = types[i];
        ids[tokens->count++] = ids[i];
    }
    return STATUS_OK;
}

static Status parse_line(Arena *arena, const char *line, Tokens *tokens) {
    if (line[strspn(line, " \t")] != '{')
        return parse_list(arena, line, tokens);
    json_error_t error;
    json_t *object = json_parse(line, strlen(line), &error);
    if (!object)
        return status_error("invalid JSON Lines (%s); expected one whole object a line",
                            error.text);
    Status status = read_object(arena, object, tokens);
    json_decref(object);
    return status;
}

static Status add_line(Arena *arena, const char *name, const char *line, NamedTokens **lists,
                       size_t *count) {
    if (!name)
        return status_out_of_memory();
    NamedTokens list = {.name = name};
    TRY(status_context(parse_line(arena, line, &list.tokens), "%s", name));
    ARENA_PUSH(arena, *lists, *count, list);
    return STATUS_OK;
}

Status id_lists_read(Arena *arena, const char *argument, NamedTokens **lists, size_t *count) {
    *lists = NULL;
    *count = 0;
    if (!argument[strspn(argument, DIGITS SEPARATORS "[]-")] || *argument == '{')
        return add_line(arena, "--ids", argument, lists, count);
    if (!file_exists(argument))
        return status_error("--ids takes whole numbers, as in 101,7592,102, or a file of them; "
                            "there is no file '%s'",
                            argument);
    char *text = NULL;
    TRY(text_read(arena, argument, &text, NULL));
    bool one_column = !strpbrk(text, "[{");
    for (size_t number = 1; text; number++) {
        const char *line = strsep(&text, "\n");
        if (line[strspn(line, SEPARATORS)])
            TRY(add_line(arena, arena_format(arena, "%s:%zu", argument, number), line, lists,
                         count));
    }
    for (size_t i = 0; i < *count; i++)
        one_column &= (*lists)[i].tokens.count == 1;
    if (one_column && *count > 1)
        return status_error("'%s' has one id a line; put an input's ids on one line, or write an "
                            "input of one token as [7]",
                            argument);
    return *count ? STATUS_OK : status_error("'%s' holds no token ids", argument);
}

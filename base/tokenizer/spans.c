#include "base/tokenizer/parts.h"

#include <string.h>
#include <utf8proc.h>

enum {
    MAX_TOKENS = 1 << 29, /* so that a pair's count fits too */
    NEXT_LINE = 0x85
};

size_t span_size(Span span) {
    return (size_t)(span.end - span.start);
}

bool span_starts_with(Span span, const char *text) {
    size_t length = strlen(text);
    return length <= span_size(span) && memcmp(span.start, text, length) == 0;
}

int32_t span_take(Span *span) {
    int32_t character = -1;
    utf8proc_ssize_t length =
        utf8proc_iterate((const uint8_t *)span->start, span->end - span->start, &character);
    span->start = length > 0 ? span->start + length : span->end;
    return length > 0 ? character : -1;
}

int32_t span_peek(Span span) {
    return span_take(&span);
}

const char *invalid_utf8_at(Span bytes) {
    while (span_size(bytes)) {
        const char *at = bytes.start;
        if (span_take(&bytes) < 0)
            return at;
    }
    return NULL;
}

bool is_white_space(int32_t character) {
    utf8proc_category_t category = utf8proc_category(character);
    return (character >= '\t' && character <= '\r') || character == NEXT_LINE ||
           (category >= UTF8PROC_CATEGORY_ZS && category <= UTF8PROC_CATEGORY_ZP);
}

size_t put_character(char *out, size_t at, int32_t character) {
    uint8_t spare[4];
    return at + (size_t)utf8proc_encode_char(character, out ? (uint8_t *)out + at : spare);
}

Status id_list_add(IdList *list, int32_t id) {
    if (list->count == MAX_TOKENS)
        return status_error("the text has more than %d tokens", MAX_TOKENS);
    ARENA_PUSH(list->arena, list->ids, list->count, id);
    return STATUS_OK;
}

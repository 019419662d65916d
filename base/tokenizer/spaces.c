/* The words of a SentencePiece BPE, in which a space is a mark that starts the next piece. */
#include "base/tokenizer/parts.h"

#include <stdlib.h>
#include <string.h>

enum {
    MARK = 0x2581
};

size_t spaces_mark(Span text, bool lead, char *out) {
    size_t at = lead ? put_character(out, 0, MARK) : 0;
    for (int32_t c; (c = span_take(&text)) >= 0;)
        at = put_character(out, at, c == ' ' ? MARK : c);
    return at;
}

static bool needs_lead(const Tokenizer *tokenizer, Span text, bool first) {
    if (span_peek(text) == ' ' || span_peek(text) == MARK)
        return false;
    return tokenizer->lead == LEAD_IF_MISSING ||
           (tokenizer->lead == LEAD_FIRST_IF_MISSING && first);
}

Status spaces_encode(const Tokenizer *tokenizer, Span text, bool first, IdList *list) {
    bool lead = needs_lead(tokenizer, text, first), split = tokenizer->flags & BPE_SPLIT_AT_SPACES;
    char *marked;
    ARENA_NEW(list->arena, marked, spaces_mark(text, lead, NULL));
    for (Span rest = {marked, marked + spaces_mark(text, lead, marked)}; span_size(rest);) {
        const char *start = rest.start;
        do
            span_take(&rest);
        while (span_size(rest) && !(split && span_peek(rest) == MARK));
        TRY(bpe_encode_word(tokenizer, (Span){start, rest.start}, list));
    }
    return STATUS_OK;
}

void spaces_spell(char *entry) {
    char *out = entry;
    if (strlen(entry) == strlen("<0x0A>") && strncmp(entry, "<0x", 3) == 0 && entry[5] == '>') {
        *out++ = (char)strtoul(entry + 3, NULL, 16);
        *out = '\0';
        return;
    }
    while (*entry) {
        bool marked = strncmp(entry, SPACE_MARK, strlen(SPACE_MARK)) == 0;
        *out++ = (char)(marked ? ' ' : *entry);
        entry += marked ? strlen(SPACE_MARK) : 1;
    }
    *out = '\0';
}

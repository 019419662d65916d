/* The words of a byte-level BPE, whose vocabulary has a printable character for each byte. */
#include "base/tokenizer/parts.h"

#include <string.h>
#include <strings.h>
#include <utf8proc.h>

#include "base/integers.h"

typedef enum {
    CLASS_NONE, /* past the end */
    CLASS_LETTER,
    CLASS_NUMBER,
    CLASS_SPACE,
    CLASS_OTHER
} Class;

static Class next_class(Span text) {
    int32_t c = span_peek(text);
    if (c < 0)
        return CLASS_NONE;
    utf8proc_category_t category = utf8proc_category(c);
    if (category >= UTF8PROC_CATEGORY_LU && category <= UTF8PROC_CATEGORY_LO)
        return CLASS_LETTER;
    if (category >= UTF8PROC_CATEGORY_ND && category <= UTF8PROC_CATEGORY_NO)
        return CLASS_NUMBER;
    return is_white_space(c) ? CLASS_SPACE : CLASS_OTHER;
}

static Span after_one(Span text) {
    span_take(&text);
    return text;
}

static Span after_run(Span text, Class class, size_t most) {
    for (; most && next_class(text) == class; most--)
        span_take(&text);
    return text;
}

static size_t contraction_size(Span text, int (*compare)(const char *, const char *, size_t)) {
    static const char *const CONTRACTIONS[] = {"'s", "'t", "'re", "'ve", "'m", "'ll", "'d"};
    for (size_t i = 0; i < COUNT_OF(CONTRACTIONS); i++) {
        size_t size = strlen(CONTRACTIONS[i]);
        if (size <= span_size(text) && compare(text.start, CONTRACTIONS[i], size) == 0)
            return size;
    }
    return 0;
}

/* \s+(?!\S)|\s+ : the last of several spaces is left for the word after them. */
static const char *spaces_end(Span text) {
    const char *start = text.start, *last = start;
    for (; next_class(text) == CLASS_SPACE; span_take(&text))
        last = text.start;
    return span_size(text) && last > start ? last : text.start;
}

/* 's|'t|'re|'ve|'m|'ll|'d| ?\p{L}+| ?\p{N}+| ?[^\s\p{L}\p{N}]+|\s+(?!\S)|\s+ */
static const char *gpt2_word_end(Span text) {
    size_t contraction = contraction_size(text, strncmp);
    if (contraction)
        return text.start + contraction;
    Span body = *text.start == ' ' ? after_one(text) : text;
    Class class = next_class(body);
    if (class == CLASS_SPACE || class == CLASS_NONE)
        return spaces_end(text);
    return after_run(body, class, SIZE_MAX).start;
}

static bool starts_with_line_break(Span text) {
    return span_peek(text) == '\r' || span_peek(text) == '\n';
}

/* (?i:'s|...)|[^\r\n\p{L}\p{N}]?\p{L}+|\p{N}{1,3}| ?[^\s\p{L}\p{N}]+[\r\n]*|\s*[\r\n]+|\s+... */
static const char *llama3_word_end(Span text) {
    size_t contraction = contraction_size(text, strncasecmp);
    if (contraction)
        return text.start + contraction;
    if (next_class(text) == CLASS_NUMBER)
        return after_run(text, CLASS_NUMBER, 3).start;
    if (next_class(text) == CLASS_LETTER ||
        (!starts_with_line_break(text) && next_class(after_one(text)) == CLASS_LETTER))
        return after_run(after_one(text), CLASS_LETTER, SIZE_MAX).start;
    Span body = *text.start == ' ' ? after_one(text) : text;
    if (next_class(body) == CLASS_OTHER) {
        for (body = after_run(body, CLASS_OTHER, SIZE_MAX); starts_with_line_break(body);)
            span_take(&body);
        return body.start;
    }
    const char *after_break = NULL;
    for (body = text; next_class(body) == CLASS_SPACE; span_take(&body))
        if (starts_with_line_break(body))
            after_break = body.start + 1;
    return after_break ? after_break : spaces_end(text);
}

/* The 68 bytes that Latin-1 does not print stand, in their order, from U+0100 on. */
static int32_t character_for(int32_t byte) {
    if (byte <= 0x20)
        return 0x100 + byte;
    if (byte >= 0x7f && byte <= 0xa0)
        return 0x121 + byte - 0x7f;
    return byte == 0xad ? 0x143 : byte;
}

static int32_t byte_for(int32_t character) {
    if (character < 0x100)
        return character;
    if (character <= 0x120)
        return character - 0x100;
    return character < 0x143 ? 0x7f + character - 0x121 : 0xad;
}

/* `spelled` has room for two bytes for each of the text's. */
static Status encode_words(const Tokenizer *tokenizer, Span text, char *spelled, IdList *list) {
    while (span_size(text)) {
        const char *end =
            tokenizer->scheme == SCHEME_GPT2 ? gpt2_word_end(text) : llama3_word_end(text);
        size_t size = 0;
        for (; text.start < end; text.start++)
            size = put_character(spelled, size, character_for((unsigned char)*text.start));
        TRY(bpe_encode_word(tokenizer, (Span){spelled, spelled + size}, list));
    }
    return STATUS_OK;
}

/* One digit, or all up to the next. */
static const char *digit_split_end(Span text) {
    if (next_class(text) == CLASS_NUMBER)
        return after_one(text).start;
    while (span_size(text) && next_class(text) != CLASS_NUMBER)
        span_take(&text);
    return text.start;
}

Status byte_level_encode(const Tokenizer *tokenizer, Span text, IdList *list) {
    size_t size = span_size(text);
    char *spelled, *led;
    ARENA_NEW(list->arena, spelled, 2 * (size + 1));
    if (tokenizer->lead == LEAD_IF_MISSING && *text.start != ' ') {
        ARENA_NEW(list->arena, led, size + 1);
        *led = ' ';
        memcpy(led + 1, text.start, size);
        text = (Span){led, led + size + 1};
    }
    while (span_size(text)) {
        const char *end = tokenizer->flags & BPE_SINGLE_DIGITS ? digit_split_end(text) : text.end;
        TRY(encode_words(tokenizer, (Span){text.start, end}, spelled, list));
        text.start = end;
    }
    return STATUS_OK;
}

void byte_level_spell(char *entry) {
    Span text = {entry, entry + strlen(entry)};
    for (int32_t c; (c = span_take(&text)) >= 0;)
        *entry++ = (char)byte_for(c);
    *entry = '\0';
}

/* The WordPiece that a vocab.txt describes. */
#include "base/tokenizer/parts.h"

#include <string.h>

#include "base/text.h"

typedef enum {
    SPECIAL_CLS,
    SPECIAL_SEP,
    SPECIAL_UNK,
    SPECIAL_PAD, /* optional from here on */
    SPECIAL_MASK,
    SPECIAL_COUNT
} Special;

static const char *const SPECIAL_NAMES[SPECIAL_COUNT] = {"[CLS]", "[SEP]", "[UNK]", "[PAD]",
                                                         "[MASK]"};

bool tokenizer_is_special(const char *token) {
    for (int i = 0; i < SPECIAL_COUNT; i++)
        if (strcmp(token, SPECIAL_NAMES[i]) == 0)
            return true;
    return false;
}

static Status add_specials(Arena *arena, Tokenizer *tokenizer) {
    int32_t ids[SPECIAL_COUNT];
    for (int i = 0; i < SPECIAL_COUNT; i++) {
        const char *name = SPECIAL_NAMES[i];
        ids[i] = vocabulary_find(&tokenizer->vocabulary, name, strlen(name));
        if (ids[i] != VOCABULARY_ABSENT)
            ARENA_PUSH(arena, tokenizer->whole, tokenizer->whole_count,
                       (WholeToken){.text = name, .id = ids[i]});
        else if (i < SPECIAL_PAD)
            return status_error("the vocabulary lacks %s; expected a WordPiece vocab.txt, with an "
                                "entry a line",
                                name);
    }
    tokenizer->unknown = ids[SPECIAL_UNK];
    set_bert_templates(tokenizer, ids[SPECIAL_CLS], ids[SPECIAL_SEP]);
    return STATUS_OK;
}

void set_bert_templates(Tokenizer *tokenizer, int32_t opening, int32_t closing) {
    tokenizer->pair = (Template){
        {{opening, 0}, {SLOT_FIRST_TEXT, 0}, {closing, 0}, {SLOT_SECOND_TEXT, 1}, {closing, 1}}, 5};
    tokenizer->single = tokenizer->pair;
    tokenizer->single.count = 3;
}

Status tokenizer_create(Arena *arena, const char *const *entries, uint32_t count,
                        TokenizerOptions options, const Tokenizer **tokenizer) {
    Tokenizer *made;
    ARENA_NEW(arena, made, 1);
    *made = (Tokenizer){.scheme = SCHEME_WORDPIECE, .plain = true, .casing = options};
    TRY(vocabulary_build(arena, entries, count, &made->vocabulary));
    TRY(add_specials(arena, made));
    TRY(tokenizer_finish(arena, made));
    *tokenizer = made;
    return STATUS_OK;
}

Status tokenizer_load(Arena *arena, const char *path, TokenizerOptions options,
                      const Tokenizer **tokenizer) {
    char *text = NULL;
    size_t length = 0;
    TRY(text_read(arena, path, &text, &length));
    while (length && strchr(" \t\n", text[length - 1]))
        text[--length] = '\0';
    const char **entries = NULL;
    uint32_t count = 0;
    while (text) {
        char *entry = strsep(&text, "\n");
        for (size_t end = strlen(entry); end > 1 && strchr(" \t", entry[end - 1]);)
            entry[--end] = '\0';
        ARENA_PUSH(arena, entries, count, entry);
    }
    return status_context(tokenizer_create(arena, entries, count, options, tokenizer), "%s", path);
}

/* What holds for a tokenizer, wherever it came from. */
#include "base/tokenizer/parts.h"

#include <string.h>

#include "base/integers.h"

enum {
    MAX_ADDED_TOKENS = 1 << 15 /* each is tried at every character of a text */
};

static Status check_template(Tokenizer *tokenizer, const Template *template,
                             uint32_t second_texts) {
    uint32_t firsts = 0, seconds = 0;
    for (const Slot *slot = template->slots; slot < template->slots + template->count; slot++) {
        firsts += slot->id == SLOT_FIRST_TEXT;
        seconds += slot->id == SLOT_SECOND_TEXT;
        if (slot->id < SLOT_SECOND_TEXT || slot->id >= (int32_t)tokenizer->size || slot->type < 0)
            return status_error("a special token's id %d is outside the vocabulary", slot->id);
    }
    if (firsts != 1 || seconds != second_texts)
        return status_error("the template of special tokens must place each text once");
    return STATUS_OK;
}

static Status prepare_whole_token(Arena *arena, Tokenizer *tokenizer, WholeToken *token) {
    Span sought = {token->text, token->text + strlen(token->text)};
    if (invalid_utf8_at(sought))
        return status_error("an added token is not valid UTF-8");
    if (token->normalized)
        TRY(tokenizer_normalize(tokenizer, arena, sought, &sought));
    token->sought = sought.start;
    tokenizer->size = max_u32(tokenizer->size, (uint32_t)token->id + 1);
    return STATUS_OK;
}

Status tokenizer_finish(Arena *arena, Tokenizer *tokenizer) {
    if (tokenizer->scheme == SCHEME_WORDPIECE && tokenizer->unknown == VOCABULARY_ABSENT)
        return status_error("the WordPiece has no token for unknown words");
    if (tokenizer->whole_count > MAX_ADDED_TOKENS)
        return status_error("there are %u added tokens; the limit is %d", tokenizer->whole_count,
                            MAX_ADDED_TOKENS);
    tokenizer->size = tokenizer->vocabulary.count;
    for (uint32_t i = 0; i < tokenizer->whole_count; i++)
        TRY(prepare_whole_token(arena, tokenizer, &tokenizer->whole[i]));
    TRY(check_template(tokenizer, &tokenizer->single, 0));
    return check_template(tokenizer, &tokenizer->pair, 1);
}

uint32_t tokenizer_size(const Tokenizer *tokenizer) {
    return tokenizer->vocabulary.count;
}

bool tokenizer_is_plain(const Tokenizer *tokenizer) {
    return tokenizer->plain;
}

const TokenizerOptions *tokenizer_casing(const Tokenizer *tokenizer) {
    return tokenizer->scheme == SCHEME_WORDPIECE ? &tokenizer->casing : NULL;
}

const char *tokenizer_spell(const Tokenizer *tokenizer, Arena *arena, uint32_t id) {
    for (uint32_t i = 0; i < tokenizer->whole_count; i++)
        if (tokenizer->whole[i].id == (int32_t)id)
            return tokenizer->whole[i].text;
    const Vocabulary *vocabulary = &tokenizer->vocabulary;
    char *text = arena_format(arena, "%s", id < vocabulary->count ? vocabulary->entries[id] : "");
    if (text && tokenizer->scheme == SCHEME_SPACES)
        spaces_spell(text);
    else if (text && tokenizer->scheme != SCHEME_WORDPIECE)
        byte_level_spell(text);
    return text;
}

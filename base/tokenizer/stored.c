/* A tokenizer in a client file. The full form is the short one and then the other parts. */
#include "base/tokenizer/parts.h"

static void write_template(Writer *writer, const Template *template) {
    write_varint(writer, template->count);
    for (uint32_t i = 0; i < template->count; i++) {
        write_varint(writer, (uint32_t)(template->slots[i].id - SLOT_SECOND_TEXT));
        write_varint(writer, (uint32_t) template->slots[i].type);
    }
}

static void write_merges(Writer *writer, const Tokenizer *tokenizer) {
    write_varint(writer, tokenizer->merge_count);
    for (uint32_t i = 0; i < tokenizer->merge_count; i++) {
        const Merge *merge = &tokenizer->merges[i];
        write_varint(writer, (uint32_t)merge->left);
        write_varint(writer, (uint32_t)merge->right);
        write_varint(writer, (uint32_t)merge->result);
        write_varint(writer, merge->rank);
    }
}

static void write_whole_tokens(Writer *writer, const Tokenizer *tokenizer) {
    write_varint(writer, tokenizer->whole_count);
    for (uint32_t i = 0; i < tokenizer->whole_count; i++) {
        const WholeToken *token = &tokenizer->whole[i];
        write_string(writer, token->text);
        write_varint(writer, (uint32_t)token->id);
        write_u8(writer, token->strip_left);
        write_u8(writer, token->strip_right);
        write_u8(writer, token->normalized);
    }
}

void tokenizer_write(Writer *writer, const Tokenizer *tokenizer) {
    write_u8(writer, tokenizer->casing.lowercase);
    write_u8(writer, tokenizer->casing.strip_accents);
    write_varint(writer, tokenizer->vocabulary.count);
    for (uint32_t i = 0; i < tokenizer->vocabulary.count; i++)
        write_string(writer, tokenizer->vocabulary.entries[i]);
    if (tokenizer->plain)
        return;
    write_varint(writer, tokenizer->scheme);
    write_varint(writer, tokenizer->lead);
    write_varint(writer, tokenizer->flags);
    write_varint(writer, (uint32_t)(tokenizer->unknown - VOCABULARY_ABSENT));
    write_merges(writer, tokenizer);
    write_whole_tokens(writer, tokenizer);
    write_template(writer, &tokenizer->single);
    write_template(writer, &tokenizer->pair);
}

static Status read_entries(Reader *reader, Arena *arena, TokenizerOptions *casing,
                           const char ***entries, uint32_t *count) {
    casing->lowercase = read_bool(reader);
    casing->strip_accents = read_bool(reader);
    *count = read_count(reader, 1);
    ARENA_NEW(arena, *entries, *count);
    for (uint32_t i = 0; i < *count; i++)
        (*entries)[i] = read_string(reader, arena);
    return *count ? STATUS_OK : status_error("the vocabulary is empty");
}

Status tokenizer_read_plain(Reader *reader, Arena *arena, const Tokenizer **tokenizer) {
    TokenizerOptions casing;
    const char **entries;
    uint32_t count;
    TRY(read_entries(reader, arena, &casing, &entries, &count));
    return tokenizer_create(arena, entries, count, casing, tokenizer);
}

static Status read_kind(Reader *reader, Tokenizer *tokenizer) {
    uint64_t scheme = read_varint(reader), lead = read_varint(reader), flags = read_varint(reader);
    if (scheme >= SCHEME_COUNT || lead >= LEAD_COUNT || flags > BPE_ALL_FLAGS)
        return status_error("its kind of tokenizer is unknown to this release; upgrade AEGIS");
    tokenizer->scheme = (Scheme)scheme;
    tokenizer->lead = (Lead)lead;
    tokenizer->flags = (unsigned)flags;
    tokenizer->unknown =
        (int32_t)read_bounded(reader, tokenizer->vocabulary.count) + VOCABULARY_ABSENT;
    return STATUS_OK;
}

static Status read_merges(Reader *reader, Arena *arena, Tokenizer *tokenizer) {
    uint32_t last_id = tokenizer->vocabulary.count - 1;
    tokenizer->merge_count = read_count(reader, 4);
    ARENA_NEW(arena, tokenizer->merges, tokenizer->merge_count);
    for (uint32_t i = 0; i < tokenizer->merge_count; i++) {
        Merge *merge = &tokenizer->merges[i];
        merge->left = (int32_t)read_bounded(reader, last_id);
        merge->right = (int32_t)read_bounded(reader, last_id);
        merge->result = (int32_t)read_bounded(reader, last_id);
        merge->rank = read_bounded(reader, UINT32_MAX);
        if (i > 0 && merge_compare(merge - 1, merge) >= 0)
            return status_error("the tokenizer's merges are out of order");
    }
    return STATUS_OK;
}

static Status read_whole_tokens(Reader *reader, Arena *arena, Tokenizer *tokenizer) {
    tokenizer->whole_count = read_count(reader, 5);
    ARENA_NEW(arena, tokenizer->whole, tokenizer->whole_count);
    for (uint32_t i = 0; i < tokenizer->whole_count; i++) {
        WholeToken *token = &tokenizer->whole[i];
        token->text = read_string(reader, arena);
        token->id = (int32_t)read_bounded(reader, VOCABULARY_MAX_ENTRIES - 1);
        token->strip_left = read_bool(reader);
        token->strip_right = read_bool(reader);
        token->normalized = read_bool(reader);
    }
    return STATUS_OK;
}

static void read_template(Reader *reader, Template *template) {
    template->count = read_bounded(reader, MAX_SLOTS);
    for (uint32_t i = 0; i < template->count; i++) {
        template->slots[i].id = (int32_t)read_bounded(reader, INT32_MAX) + SLOT_SECOND_TEXT;
        template->slots[i].type = (int32_t)read_bounded(reader, INT32_MAX);
    }
}

Status tokenizer_read_full(Reader *reader, Arena *arena, const Tokenizer **tokenizer) {
    Tokenizer *made;
    ARENA_NEW(arena, made, 1);
    const char **entries;
    uint32_t count;
    TRY(read_entries(reader, arena, &made->casing, &entries, &count));
    TRY(vocabulary_build(arena, entries, count, &made->vocabulary));
    TRY(read_kind(reader, made));
    TRY(read_merges(reader, arena, made));
    TRY(read_whole_tokens(reader, arena, made));
    read_template(reader, &made->single);
    read_template(reader, &made->pair);
    TRY(tokenizer_finish(arena, made));
    *tokenizer = made;
    return STATUS_OK;
}

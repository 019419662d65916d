/* From texts to ids: the steps that all schemes share. */
#include "base/tokenizer/parts.h"

#include <inttypes.h>
#include <string.h>

#include "base/integers.h"

static size_t normalize_into(const Tokenizer *tokenizer, Span text, char *out) {
    if (tokenizer->scheme == SCHEME_WORDPIECE)
        return wordpiece_normalize(tokenizer, text, out);
    if (tokenizer->lead == LEAD_ALWAYS)
        return spaces_mark(text, span_size(text) > 0, out);
    if (out)
        memcpy(out, text.start, span_size(text));
    return span_size(text);
}

Status tokenizer_normalize(const Tokenizer *tokenizer, Arena *arena, Span text, Span *normalized) {
    char *out;
    ARENA_NEW(arena, out, normalize_into(tokenizer, text, NULL) + 1);
    *normalized = (Span){out, out + normalize_into(tokenizer, text, out)};
    return STATUS_OK;
}

static const WholeToken *longest_at(const Tokenizer *tokenizer, Span text, bool normalized) {
    const WholeToken *best = NULL;
    for (uint32_t i = 0; i < tokenizer->whole_count; i++) {
        const WholeToken *token = &tokenizer->whole[i];
        if (token->normalized == normalized && *token->sought && *token->sought == *text.start &&
            span_starts_with(text, token->sought) &&
            (!best || strlen(token->sought) > strlen(best->sought)))
            best = token;
    }
    return best;
}

/* Takes from `rest` the stretch before its first whole token, and that token if there is one. */
static const WholeToken *take_stretch(const Tokenizer *tokenizer, bool normalized, Span *rest,
                                      Span *stretch) {
    *stretch = *rest;
    for (const char *trimmed_end = rest->start; span_size(*rest);) {
        const WholeToken *token = longest_at(tokenizer, *rest, normalized);
        if (!token) {
            if (!is_white_space(span_take(rest)))
                trimmed_end = rest->start;
            continue;
        }
        stretch->end = token->strip_left ? trimmed_end : rest->start;
        rest->start += strlen(token->sought);
        while (token->strip_right && is_white_space(span_peek(*rest)))
            span_take(rest);
        return token;
    }
    return NULL;
}

static Status encode_words(const Tokenizer *tokenizer, Span text, bool first, IdList *list) {
    if (tokenizer->scheme == SCHEME_WORDPIECE)
        return wordpiece_encode(tokenizer, text, list);
    if (tokenizer->scheme == SCHEME_SPACES)
        return spaces_encode(tokenizer, text, first, list);
    return byte_level_encode(tokenizer, text, list);
}

/* Whole tokens are sought twice: some in the text as it is, the rest once it is normalised. */
static Status encode_stretches(const Tokenizer *tokenizer, Span text, bool normalized, bool first,
                               IdList *list) {
    for (; span_size(text); first = false) {
        Span stretch;
        const WholeToken *token = take_stretch(tokenizer, normalized, &text, &stretch);
        if (!normalized) {
            TRY(tokenizer_normalize(tokenizer, list->arena, stretch, &stretch));
            TRY(encode_stretches(tokenizer, stretch, true, first, list));
        } else if (span_size(stretch)) {
            TRY(encode_words(tokenizer, stretch, first, list));
        }
        if (token)
            TRY(id_list_add(list, token->id));
    }
    return STATUS_OK;
}

static Status encode_text(const Tokenizer *tokenizer, const char *text, size_t size, IdList *list) {
    Span span = {text, text + size};
    const char *invalid = invalid_utf8_at(span);
    if (invalid)
        return status_error("the text is not valid UTF-8 at byte %td; convert it, or set the "
                            "terminal to UTF-8",
                            invalid - text + 1);
    return encode_stretches(tokenizer, span, false, true, list);
}

/* `texts` has two lists, of which the second is empty unless the template is a pair's. */
static Status assemble(const Template *template, const IdList *texts, IdList *ids,
                       int32_t **types) {
    ARENA_NEW(ids->arena, ids->ids, template->count + texts[0].count + texts[1].count);
    ARENA_NEW(ids->arena, *types, template->count + texts[0].count + texts[1].count);
    for (const Slot *slot = template->slots; slot < template->slots + template->count; slot++) {
        const IdList *text = slot->id < 0 ? &texts[slot->id == SLOT_SECOND_TEXT] : NULL;
        for (uint32_t i = 0; i < (text ? text->count : 1); i++) {
            (*types)[ids->count] = slot->type;
            ids->ids[ids->count++] = text ? text->ids[i] : slot->id;
        }
    }
    return STATUS_OK;
}

Status tokenizer_encode(const Tokenizer *tokenizer, Arena *arena, const char *text, size_t size,
                        int32_t **ids, uint32_t *count) {
    IdList texts[2] = {{.arena = arena}}, all = {.arena = arena};
    int32_t *types;
    TRY(encode_text(tokenizer, text, size, &texts[0]));
    TRY(assemble(&tokenizer->single, texts, &all, &types));
    *ids = all.ids;
    *count = all.count;
    return STATUS_OK;
}

/* The shorter text keeps up to half of the room, and the longer gets the rest. */
static void cut_to_fit(IdList *texts, uint32_t room) {
    bool second_is_shorter = texts[0].count > texts[1].count;
    IdList *shorter = &texts[second_is_shorter], *longer = &texts[!second_is_shorter];
    shorter->count = min_u32(shorter->count, room / 2);
    longer->count = min_u32(longer->count, room - shorter->count);
}

Status tokenizer_encode_input(const Tokenizer *tokenizer, Arena *arena, const char *text,
                              const char *pair, uint32_t most, Tokens *tokens, uint32_t *uncut) {
    const Template *template = pair ? &tokenizer->pair : &tokenizer->single;
    uint32_t specials = template->count - (pair ? 2 : 1);
    if (specials > most)
        return status_error("the limit is %" PRIu32 " token%s, but every %s has %" PRIu32
                            " special ones; compile with more --tokens",
                            most, most == 1 ? "" : "s", pair ? "pair" : "text", specials);
    IdList texts[2] = {{.arena = arena}, {.arena = arena}}, all = {.arena = arena};
    TRY(encode_text(tokenizer, text, strlen(text), &texts[0]));
    if (pair)
        TRY(encode_text(tokenizer, pair, strlen(pair), &texts[1]));
    *uncut = specials + texts[0].count + texts[1].count;
    cut_to_fit(texts, most - specials);
    int32_t *types;
    TRY(assemble(template, texts, &all, &types));
    *tokens = (Tokens){all.ids, types, all.count};
    return STATUS_OK;
}

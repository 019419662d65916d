/* Reads a tokenizer.json: its model and added tokens here, its other steps in json_steps.c. */
#include "base/tokenizer/parts.h"

#include <stdlib.h>
#include <string.h>

#include "base/integers.h"

/* Ids may have gaps, which get an empty entry. */
static Status read_vocabulary(Arena *arena, json_t *object, Vocabulary *vocabulary) {
    size_t room = 2 * json_object_size(object);
    if (room == 0)
        return status_error("the model has no 'vocab'");
    const char **entries, *key;
    ARENA_NEW(arena, entries, room);
    uint32_t count = 0;
    json_t *value;
    json_object_foreach(object, key, value) {
        int32_t id;
        if (!json_id(value, &id) || (size_t)id >= room || entries[id])
            return status_error("the token '%s' has an invalid or repeated id", key);
        entries[id] = arena_format(arena, "%s", key);
        if (!entries[id])
            return status_out_of_memory();
        count = max_u32(count, (uint32_t)id + 1);
    }
    for (uint32_t id = 0; id < count; id++)
        entries[id] = entries[id] ? entries[id] : "";
    return vocabulary_build(arena, entries, count, vocabulary);
}

/* A merge is written "a b", or as a list of the two. */
static bool merge_parts(const json_t *merge, Span *left, const char **right) {
    const char *text = json_string_value(merge);
    if (text) {
        *left = (Span){text, strchr(text, ' ')};
        *right = left->end ? left->end + 1 : NULL;
        return left->end != NULL;
    }
    text = json_string_value(json_array_get(merge, 0));
    *left = (Span){text, text ? text + strlen(text) : NULL};
    *right = json_string_value(json_array_get(merge, 1));
    return text && *right && json_array_size(merge) == 2;
}

static Status read_merge(const Vocabulary *vocabulary, const json_t *item, Merge *merge) {
    Span left;
    const char *right;
    if (!merge_parts(item, &left, &right))
        return status_error("merge %u is not a pair of tokens", merge->rank + 1);
    size_t split = span_size(left), size = split + strlen(right);
    char *joined = malloc(size + 1);
    if (!joined)
        return status_out_of_memory();
    memcpy(joined, left.start, split);
    memcpy(joined + split, right, size - split + 1);
    merge->left = vocabulary_find(vocabulary, joined, split);
    merge->right = vocabulary_find(vocabulary, right, size - split);
    merge->result = vocabulary_find(vocabulary, joined, size);
    free(joined);
    if (merge->left < 0 || merge->right < 0 || merge->result < 0)
        return status_error("merge %u has a token that is not in the vocabulary", merge->rank + 1);
    return STATUS_OK;
}

/* Of merges of the same pair, the last counts. */
static Status read_merges(Arena *arena, const json_t *list, Tokenizer *tokenizer) {
    size_t count = json_array_size(list);
    if (!json_is_array(list) || count > VOCABULARY_MAX_ENTRIES)
        return status_error("'merges' must be a list of at most %d", VOCABULARY_MAX_ENTRIES);
    Merge *merges;
    ARENA_NEW(arena, merges, count);
    for (uint32_t i = 0; i < count; i++) {
        merges[i].rank = i;
        TRY(read_merge(&tokenizer->vocabulary, json_array_get(list, i), &merges[i]));
    }
    qsort(merges, count, sizeof *merges, merge_compare);
    uint32_t kept = 0;
    for (uint32_t i = 0; i < count; i++) {
        if (kept == 0 || merge_compare(&merges[kept - 1], &merges[i]) != 0)
            merges[kept++] = merges[i];
        else if (merges[i].rank > merges[kept - 1].rank)
            merges[kept - 1] = merges[i];
    }
    tokenizer->merges = merges;
    tokenizer->merge_count = kept;
    return STATUS_OK;
}

static Status read_bpe(Arena *arena, const json_t *model, Tokenizer *tokenizer) {
    if (*json_field_text(model, "continuing_subword_prefix") ||
        *json_field_text(model, "end_of_word_suffix") ||
        json_number_value(json_object_get(model, "dropout")) > 0)
        return status_error("a BPE with dropout or with marks on its pieces is not supported");
    tokenizer->flags |= (json_field_flag(model, "ignore_merges", false) ? BPE_WHOLE_WORDS : 0) |
                        (json_field_flag(model, "byte_fallback", false) ? BPE_BYTE_FALLBACK : 0) |
                        (json_field_flag(model, "fuse_unk", false) ? BPE_FUSE_UNKNOWN : 0);
    return read_merges(arena, json_object_get(model, "merges"), tokenizer);
}

static Status check_wordpiece(const json_t *model) {
    if (strcmp(json_field_text(model, "continuing_subword_prefix"), "##") != 0 ||
        json_number_value(json_object_get(model, "max_input_chars_per_word")) !=
            WORDPIECE_LONGEST_WORD)
        return status_error("a WordPiece must have the prefix '##' and words of up to %d "
                            "characters",
                            WORDPIECE_LONGEST_WORD);
    return STATUS_OK;
}

/* The oldest files leave the model's type out. */
static Status read_model(Arena *arena, const json_t *root, Tokenizer *tokenizer) {
    const json_t *model = json_object_get(root, "model");
    const char *type = json_field_text(model, "type");
    if (!json_is_object(model))
        return status_error("it has no 'model', so it is no tokenizer.json");
    if (!*type)
        type = json_object_get(model, "merges") ? "BPE" : "WordPiece";
    bool is_bpe = strcmp(type, "BPE") == 0;
    if (!is_bpe && strcmp(type, "WordPiece") != 0)
        return status_error("the tokenizer model '%s' is not supported, only WordPiece and BPE",
                            type);
    TRY(is_bpe ? json_read_bpe_steps(root, tokenizer) : json_read_bert_steps(root, tokenizer));
    TRY(read_vocabulary(arena, json_object_get(model, "vocab"), &tokenizer->vocabulary));
    const char *unknown = json_field_text(model, "unk_token");
    tokenizer->unknown = *unknown
                             ? vocabulary_find(&tokenizer->vocabulary, unknown, strlen(unknown))
                             : VOCABULARY_ABSENT;
    return is_bpe ? read_bpe(arena, model, tokenizer) : check_wordpiece(model);
}

static Status read_added_token(Arena *arena, const json_t *item, WholeToken *token) {
    *token = (WholeToken){.text = arena_format(arena, "%s", json_field_text(item, "content")),
                          .strip_left = json_field_flag(item, "lstrip", false),
                          .strip_right = json_field_flag(item, "rstrip", false),
                          .normalized = json_field_flag(item, "normalized", false)};
    if (!token->text)
        return status_out_of_memory();
    if (!*token->text || !json_id(json_object_get(item, "id"), &token->id))
        return status_error("an added token lacks a valid 'content' or 'id'");
    if (json_field_flag(item, "single_word", false))
        return status_error("the added token '%s' sets single_word, which is not supported",
                            token->text);
    return STATUS_OK;
}

Status tokenizer_from_json(Arena *arena, const json_t *root, const TokenizerOptions *casing,
                           const Tokenizer **tokenizer) {
    Tokenizer *made;
    ARENA_NEW(arena, made, 1);
    TRY(read_model(arena, root, made));
    if (casing && made->scheme != SCHEME_WORDPIECE)
        return status_error("it is a BPE, which keeps case and accents");
    if (casing)
        made->casing = *casing;
    const json_t *added = json_object_get(root, "added_tokens");
    ARENA_NEW(arena, made->whole, json_array_size(added));
    for (; made->whole_count < json_array_size(added); made->whole_count++)
        TRY(read_added_token(arena, json_array_get(added, made->whole_count),
                             &made->whole[made->whole_count]));
    TRY(json_read_templates(root, made));
    TRY(tokenizer_finish(arena, made));
    *tokenizer = made;
    return STATUS_OK;
}

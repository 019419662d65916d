/* BERT's normalising, words and pieces. */
#include "base/tokenizer/parts.h"

#include <string.h>
#include <utf8proc.h>

#include "base/integers.h"

enum {
    MAX_WORD_BYTES = 4 * WORDPIECE_LONGEST_WORD,
    MAX_DECOMPOSITION = 8,
    PREFIX_BYTES = 2 /* "##", which marks a piece that continues a word */
};

static bool is_dropped(int32_t c) {
    utf8proc_category_t category = utf8proc_category(c);
    return c != '\t' && c != '\n' && c != '\r' &&
           (c == 0xfffd || (category >= UTF8PROC_CATEGORY_CC && category <= UTF8PROC_CATEGORY_CO));
}

/* BERT counts every ASCII symbol as punctuation. */
static bool is_punctuation(int32_t c) {
    utf8proc_category_t category = utf8proc_category(c);
    return (category >= UTF8PROC_CATEGORY_PC && category <= UTF8PROC_CATEGORY_PO) ||
           (c < 0x80 && category >= UTF8PROC_CATEGORY_SM && category <= UTF8PROC_CATEGORY_SO);
}

static bool is_ideograph(int32_t c) {
    static const int32_t RANGES[][2] = {{0x3400, 0x4dbf},   {0x4e00, 0x9fff},   {0xf900, 0xfaff},
                                        {0x20000, 0x2a6df}, {0x2a700, 0x2ceaf}, {0x2f800, 0x2fa1f}};
    for (size_t i = 0; i < COUNT_OF(RANGES); i++)
        if (c >= RANGES[i][0] && c <= RANGES[i][1])
            return true;
    return false;
}

static size_t put_cased(TokenizerOptions casing, char *out, size_t at, int32_t c) {
    if (!casing.lowercase)
        return put_character(out, at, c);
    at = put_character(out, at, utf8proc_tolower(c));
    /* Only the dotted capital I has two characters in lower case. */
    return c == 0x130 ? put_character(out, at, 0x307) : at;
}

static size_t put_normalized(TokenizerOptions casing, char *out, size_t at, int32_t c) {
    if (c < 0x80 || !casing.strip_accents)
        return put_cased(casing, out, at, c);
    int32_t parts[MAX_DECOMPOSITION];
    utf8proc_ssize_t count =
        utf8proc_decompose_char(c, parts, MAX_DECOMPOSITION, UTF8PROC_DECOMPOSE, NULL);
    for (utf8proc_ssize_t i = 0; i < count && i < MAX_DECOMPOSITION; i++)
        if (utf8proc_category(parts[i]) != UTF8PROC_CATEGORY_MN)
            at = put_cased(casing, out, at, parts[i]);
    return at;
}

size_t wordpiece_normalize(const Tokenizer *tokenizer, Span text, char *out) {
    size_t at = 0;
    for (int32_t c; (c = span_take(&text)) >= 0;) {
        if (is_dropped(c))
            continue;
        bool spaced = is_ideograph(c);
        at = spaced ? put_character(out, at, ' ') : at;
        at = put_normalized(tokenizer->casing, out, at, is_white_space(c) ? ' ' : c);
        at = spaced ? put_character(out, at, ' ') : at;
    }
    return at;
}

/* The longest entry that starts `rest`, which moves past it. */
static int32_t take_piece(const Vocabulary *vocabulary, Span *rest, bool continues) {
    char piece[PREFIX_BYTES + MAX_WORD_BYTES] = "##";
    size_t prefix = continues ? PREFIX_BYTES : 0, length = span_size(*rest);
    memcpy(piece + prefix, rest->start, length);
    for (; length; length--) {
        int32_t id = vocabulary_find(vocabulary, piece, prefix + length);
        if (id != VOCABULARY_ABSENT) {
            rest->start += length;
            return id;
        }
    }
    return VOCABULARY_ABSENT;
}

/* A word that cannot be spelled in full is one unknown token. */
static Status encode_word(const Tokenizer *tokenizer, Span word, size_t characters, IdList *list) {
    uint32_t count = 0;
    int32_t pieces[MAX_WORD_BYTES];
    bool known = characters <= WORDPIECE_LONGEST_WORD;
    for (; known && span_size(word); count++) {
        pieces[count] = take_piece(&tokenizer->vocabulary, &word, count > 0);
        known = pieces[count] != VOCABULARY_ABSENT;
    }
    if (!known)
        return id_list_add(list, tokenizer->unknown);
    for (uint32_t i = 0; i < count; i++)
        TRY(id_list_add(list, pieces[i]));
    return STATUS_OK;
}

static bool ends_word(int32_t c) {
    return c < 0 || c == ' ' || is_punctuation(c);
}

Status wordpiece_encode(const Tokenizer *tokenizer, Span text, IdList *list) {
    while (span_size(text)) {
        const char *start = text.start;
        int32_t first = span_take(&text);
        size_t characters = 1;
        for (bool alone = ends_word(first); !alone && !ends_word(span_peek(text)); characters++)
            span_take(&text);
        if (first != ' ')
            TRY(encode_word(tokenizer, (Span){start, text.start}, characters, list));
    }
    return STATUS_OK;
}

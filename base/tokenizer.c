#include "base/tokenizer.h"

#include <string.h>
#include <utf8proc.h>

#include "base/integers.h"
#include "base/text.h"
#include "base/vocabulary.h"

enum {
    MAX_WORD_CHARACTERS = 100, /* a longer word is [UNK] */
    MAX_WORD_BYTES = 4 * MAX_WORD_CHARACTERS,
    MAX_DECOMPOSITION = 8,
    MAX_TOKENS = 1 << 30,
    PREFIX_BYTES = 2 /* "##", which marks a piece that continues a word */
};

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

struct Tokenizer {
    Vocabulary vocabulary;
    TokenizerOptions options;
    int32_t special[SPECIAL_COUNT];
};

typedef struct {
    const Tokenizer *tokenizer;
    Arena *arena;
    int32_t *ids;
    uint32_t count;
    size_t characters, bytes; /* of the word so far; `bytes` stops growing at the limit */
    char word[MAX_WORD_BYTES];
} Encoder;

Status tokenizer_create(Arena *arena, const char *const *entries, uint32_t count,
                        TokenizerOptions options, const Tokenizer **tokenizer) {
    Tokenizer *made;
    ARENA_NEW(arena, made, 1);
    made->options = options;
    TRY(vocabulary_build(arena, entries, count, &made->vocabulary));
    for (int i = 0; i < SPECIAL_COUNT; i++) {
        const char *name = SPECIAL_NAMES[i];
        made->special[i] = vocabulary_find(&made->vocabulary, name, strlen(name));
        if (made->special[i] == VOCABULARY_ABSENT && i < SPECIAL_PAD)
            return status_error("the vocabulary lacks %s; expected a WordPiece vocab.txt, with an "
                                "entry a line",
                                name);
    }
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

bool tokenizer_is_special(const char *token) {
    for (int i = 0; i < SPECIAL_COUNT; i++)
        if (strcmp(token, SPECIAL_NAMES[i]) == 0)
            return true;
    return false;
}

uint32_t tokenizer_size(const Tokenizer *tokenizer) {
    return tokenizer->vocabulary.count;
}

static Status emit(Encoder *encoder, int32_t id) {
    if (encoder->count == MAX_TOKENS)
        return status_error("the text has more than %d tokens", MAX_TOKENS);
    ARENA_PUSH(encoder->arena, encoder->ids, encoder->count, id);
    return STATUS_OK;
}

/* The longest entry that the word has at `*start`, which moves past it. */
static int32_t take_piece(const Encoder *encoder, size_t *start) {
    char piece[PREFIX_BYTES + MAX_WORD_BYTES] = "##";
    size_t prefix = *start ? PREFIX_BYTES : 0, length = encoder->bytes - *start;
    memcpy(piece + prefix, encoder->word + *start, length);
    for (; length; length--) {
        int32_t id = vocabulary_find(&encoder->tokenizer->vocabulary, piece, prefix + length);
        if (id != VOCABULARY_ABSENT) {
            *start += length;
            return id;
        }
    }
    return VOCABULARY_ABSENT;
}

/* A word that cannot be spelled in full is one [UNK]. */
static Status end_word(Encoder *encoder) {
    uint32_t count = 0;
    int32_t pieces[MAX_WORD_BYTES];
    bool known = encoder->characters <= MAX_WORD_CHARACTERS;
    for (size_t start = 0; known && start < encoder->bytes; count++) {
        pieces[count] = take_piece(encoder, &start);
        known = pieces[count] != VOCABULARY_ABSENT;
    }
    encoder->characters = encoder->bytes = 0;
    if (!known)
        return emit(encoder, encoder->tokenizer->special[SPECIAL_UNK]);
    for (uint32_t i = 0; i < count; i++)
        TRY(emit(encoder, pieces[i]));
    return STATUS_OK;
}

static bool is_space(int32_t c) {
    utf8proc_category_t category = utf8proc_category(c);
    return c == '\t' || c == '\n' || c == '\r' ||
           (category >= UTF8PROC_CATEGORY_ZS && category <= UTF8PROC_CATEGORY_ZP);
}

static bool is_dropped(int32_t c) {
    utf8proc_category_t category = utf8proc_category(c);
    return c == 0xfffd || (category >= UTF8PROC_CATEGORY_CC && category <= UTF8PROC_CATEGORY_CO);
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

static Status add_normalized(Encoder *encoder, int32_t c) {
    bool stands_alone = is_punctuation(c) || is_ideograph(c);
    if (stands_alone)
        TRY(end_word(encoder));
    if (++encoder->characters <= MAX_WORD_CHARACTERS)
        encoder->bytes +=
            (size_t)utf8proc_encode_char(c, (uint8_t *)encoder->word + encoder->bytes);
    return stands_alone ? end_word(encoder) : STATUS_OK;
}

static Status add_cased(Encoder *encoder, int32_t c) {
    if (!encoder->tokenizer->options.lowercase)
        return add_normalized(encoder, c);
    TRY(add_normalized(encoder, utf8proc_tolower(c)));
    /* Only the dotted capital I has two characters in lower case. */
    return c == 0x130 ? add_normalized(encoder, 0x307) : STATUS_OK;
}

static Status add_character(Encoder *encoder, int32_t c) {
    if (is_space(c))
        return end_word(encoder);
    if (is_dropped(c))
        return STATUS_OK;
    if (c < 0x80 || !encoder->tokenizer->options.strip_accents)
        return add_cased(encoder, c);
    int32_t parts[MAX_DECOMPOSITION];
    utf8proc_ssize_t count =
        utf8proc_decompose_char(c, parts, MAX_DECOMPOSITION, UTF8PROC_DECOMPOSE, NULL);
    for (utf8proc_ssize_t i = 0; i < count && i < MAX_DECOMPOSITION; i++)
        if (utf8proc_category(parts[i]) != UTF8PROC_CATEGORY_MN)
            TRY(add_cased(encoder, parts[i]));
    return STATUS_OK;
}

static Special special_at(const Tokenizer *tokenizer, const char *at, size_t left) {
    for (int i = 0; *at == '[' && i < SPECIAL_COUNT; i++)
        if (tokenizer->special[i] != VOCABULARY_ABSENT && left >= strlen(SPECIAL_NAMES[i]) &&
            strncmp(at, SPECIAL_NAMES[i], strlen(SPECIAL_NAMES[i])) == 0)
            return (Special)i;
    return SPECIAL_COUNT;
}

static Status add_special(Encoder *encoder, Special special) {
    TRY(end_word(encoder));
    return emit(encoder, encoder->tokenizer->special[special]);
}

Status tokenizer_encode(const Tokenizer *tokenizer, Arena *arena, const char *text, size_t size,
                        int32_t **ids, uint32_t *count) {
    Encoder encoder = {.tokenizer = tokenizer, .arena = arena};
    TRY(add_special(&encoder, SPECIAL_CLS));
    for (const char *at = text, *end = text + size; at < end;) {
        Special special = special_at(tokenizer, at, (size_t)(end - at));
        if (special != SPECIAL_COUNT) {
            TRY(add_special(&encoder, special));
            at += strlen(SPECIAL_NAMES[special]);
            continue;
        }
        int32_t character;
        utf8proc_ssize_t length = utf8proc_iterate((const uint8_t *)at, end - at, &character);
        if (length <= 0)
            return status_error("the text is not valid UTF-8 at byte %td; convert it, or set the "
                                "terminal to UTF-8",
                                at - text + 1);
        TRY(add_character(&encoder, character));
        at += length;
    }
    TRY(add_special(&encoder, SPECIAL_SEP));
    *ids = encoder.ids;
    *count = encoder.count;
    return STATUS_OK;
}

void tokenizer_write(Writer *writer, const Tokenizer *tokenizer) {
    write_u8(writer, tokenizer->options.lowercase);
    write_u8(writer, tokenizer->options.strip_accents);
    write_varint(writer, tokenizer->vocabulary.count);
    for (uint32_t i = 0; i < tokenizer->vocabulary.count; i++)
        write_string(writer, tokenizer->vocabulary.entries[i]);
}

Status tokenizer_read(Reader *reader, Arena *arena, const Tokenizer **tokenizer) {
    TokenizerOptions options;
    options.lowercase = read_bool(reader);
    options.strip_accents = read_bool(reader);
    uint32_t count = read_count(reader, 1);
    const char **entries;
    ARENA_NEW(arena, entries, count);
    for (uint32_t i = 0; i < count; i++)
        entries[i] = read_string(reader, arena);
    return tokenizer_create(arena, entries, count, options, tokenizer);
}

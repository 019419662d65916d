/* What a tokenizer is made of, and the calls between its files. The steps are those of Hugging
 * Face's tokenizers: whole tokens, normalising, words, pieces, and the special tokens around. */
#ifndef AEGIS_BASE_TOKENIZER_PARTS_H
#define AEGIS_BASE_TOKENIZER_PARTS_H

#include "base/tokenizer.h"
#include "base/vocabulary.h"

#define SPACE_MARK "\u2581" /* SentencePiece's space */

enum {
    WORDPIECE_LONGEST_WORD = 100 /* in characters; a longer word is unknown */
};

/* The next three enums are stored in files: only append. */
typedef enum {
    SCHEME_WORDPIECE = 0,
    SCHEME_GPT2 = 1,   /* BPE over bytes, in words by GPT-2's pattern */
    SCHEME_LLAMA3 = 2, /* the same by Llama 3's pattern */
    SCHEME_SPACES = 3, /* BPE over characters, with SPACE_MARK for spaces, as in Llama 2 */
    SCHEME_COUNT
} Scheme;

/* Where a space is put before a stretch of text, which whole tokens delimit. */
typedef enum {
    LEAD_NEVER = 0,
    LEAD_IF_MISSING = 1,
    LEAD_FIRST_IF_MISSING = 2, /* only at the start of the text */
    LEAD_ALWAYS = 3,           /* as part of normalising */
    LEAD_COUNT
} Lead;

typedef enum {
    BPE_SINGLE_DIGITS = 1,   /* each digit is a word */
    BPE_SPLIT_AT_SPACES = 2, /* else SCHEME_SPACES takes a stretch as one word */
    BPE_WHOLE_WORDS = 4,     /* a word that is in the vocabulary skips the merges */
    BPE_BYTE_FALLBACK = 8,   /* an unknown character is spelled <0xE2><0x82>... */
    BPE_FUSE_UNKNOWN = 16,
    BPE_ALL_FLAGS = 31
} BpeFlag;

typedef struct {
    int32_t left, right, result;
    uint32_t rank; /* the lowest merges first */
} Merge;

/* A token that is found in the text before it is split into words. */
typedef struct {
    const char *text;
    int32_t id;
    bool strip_left, strip_right; /* it swallows the white space there */
    bool normalized;              /* it is sought after normalising */
    const char *sought;           /* set by tokenizer_finish */
} WholeToken;

enum {
    SLOT_FIRST_TEXT = -1,
    SLOT_SECOND_TEXT = -2,
    MAX_SLOTS = 16
};

typedef struct {
    int32_t id; /* a token's, or SLOT_FIRST_TEXT or SLOT_SECOND_TEXT */
    int32_t type;
} Slot;

typedef struct {
    Slot slots[MAX_SLOTS];
    uint32_t count;
} Template;

struct Tokenizer {
    Scheme scheme;
    bool plain;
    TokenizerOptions casing;
    Lead lead;
    unsigned flags; /* BpeFlag */
    Vocabulary vocabulary;
    int32_t unknown; /* or VOCABULARY_ABSENT in a BPE, which then drops what it cannot spell */
    Merge *merges;   /* ascending by left, then right */
    uint32_t merge_count;
    WholeToken *whole;
    uint32_t whole_count;
    Template single, pair;
    uint32_t size; /* above every id; set by tokenizer_finish */
};

/* Valid UTF-8. */
typedef struct {
    const char *start, *end;
} Span;

typedef struct {
    Arena *arena;
    int32_t *ids;
    uint32_t count;
} IdList;

/* spans.c */
const char *invalid_utf8_at(Span bytes); /* NULL if it is all valid */
size_t span_size(Span span);
bool span_starts_with(Span span, const char *text);
int32_t span_take(Span *span); /* the first character, which it drops; -1 if there is none */
int32_t span_peek(Span span);
bool is_white_space(int32_t character);
size_t put_character(char *out, size_t at, int32_t character); /* the new `at`; `out` may be NULL */
MUST_USE Status id_list_add(IdList *list, int32_t id);

/* encode.c. The result is ended by a NUL. */
MUST_USE Status tokenizer_normalize(const Tokenizer *tokenizer, Arena *arena, Span text,
                                    Span *normalized);

/* tokenizer.c: checks that the parts fit together, and derives the rest. */
MUST_USE Status tokenizer_finish(Arena *arena, Tokenizer *tokenizer);

/* plain.c */
void set_bert_templates(Tokenizer *tokenizer, int32_t opening, int32_t closing);

/* wordpiece.c. A normaliser returns the length, and with no `out` only measures. */
size_t wordpiece_normalize(const Tokenizer *tokenizer, Span text, char *out);
MUST_USE Status wordpiece_encode(const Tokenizer *tokenizer, Span text, IdList *list);

/* byte_level.c. A speller rewrites a vocabulary entry in place. */
MUST_USE Status byte_level_encode(const Tokenizer *tokenizer, Span text, IdList *list);
void byte_level_spell(char *entry);

/* spaces.c. spaces_mark is a normaliser. `first` says that the stretch starts the text. */
size_t spaces_mark(Span text, bool lead, char *out);
MUST_USE Status spaces_encode(const Tokenizer *tokenizer, Span text, bool first, IdList *list);
void spaces_spell(char *entry);

/* bpe.c. The word is in the vocabulary's own characters. */
int merge_compare(const void *a, const void *b);
MUST_USE Status bpe_encode_word(const Tokenizer *tokenizer, Span word, IdList *list);

/* json_steps.c: fields, and the normaliser, pre-tokenizer and post-processor of a tokenizer.json.
 */
const char *json_field_text(const json_t *object, const char *key); /* "" if it is no string */
bool json_field_flag(const json_t *object, const char *key, bool otherwise);
bool json_id(const json_t *value, int32_t *id);
MUST_USE Status json_read_bert_steps(const json_t *root, Tokenizer *tokenizer);
MUST_USE Status json_read_bpe_steps(const json_t *root, Tokenizer *tokenizer);
MUST_USE Status json_read_templates(const json_t *root, Tokenizer *tokenizer);

#endif

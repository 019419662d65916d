/* Tokenizers: BERT's WordPiece, and the BPE of GPT-2, RoBERTa and Llama. Once built, one is
 * read-only, so threads may share it. */
#ifndef AEGIS_BASE_TOKENIZER_H
#define AEGIS_BASE_TOKENIZER_H

#include <jansson.h>

#include "base/container.h"
#include "base/sequence.h"

/* The casing of a WordPiece. */
typedef struct {
    bool lowercase;
    bool strip_accents; /* Hugging Face's default is the same as lowercase */
} TokenizerOptions;

typedef struct Tokenizer Tokenizer;

/* A plain WordPiece, which its vocabulary and casing describe in full. Entry i has id i, and
 * [CLS], [SEP] and [UNK] must be among them. The tokenizer keeps the `entries` pointer. */
MUST_USE Status tokenizer_create(Arena *arena, const char *const *entries, uint32_t count,
                                 TokenizerOptions options, const Tokenizer **tokenizer);

/* The same from a vocab.txt: an entry a line. */
MUST_USE Status tokenizer_load(Arena *arena, const char *path, TokenizerOptions options,
                               const Tokenizer **tokenizer);

/* From the content of a tokenizer.json. `casing`, unless NULL, overrides a WordPiece's. */
MUST_USE Status tokenizer_from_json(Arena *arena, const json_t *root,
                                    const TokenizerOptions *casing, const Tokenizer **tokenizer);

uint32_t tokenizer_size(const Tokenizer *tokenizer); /* not counting added tokens */
bool tokenizer_is_plain(const Tokenizer *tokenizer); /* see tokenizer_create */
const TokenizerOptions *tokenizer_casing(const Tokenizer *tokenizer); /* NULL for a BPE */

/* Whether it is [CLS], [SEP], [UNK], [PAD] or [MASK], which a plain WordPiece keeps whole. */
bool tokenizer_is_special(const char *token);

/* The ids of `size` bytes of UTF-8, with the special tokens that go around a text. */
MUST_USE Status tokenizer_encode(const Tokenizer *tokenizer, Arena *arena, const char *text,
                                 size_t size, int32_t **ids, uint32_t *count);

/* The same for a text and, unless it is NULL, the second of a pair. To keep within `most` tokens,
 * the longer text loses its end first. `uncut` receives the count before that. */
MUST_USE Status tokenizer_encode_input(const Tokenizer *tokenizer, Arena *arena, const char *text,
                                       const char *pair, uint32_t most, Tokens *tokens,
                                       uint32_t *uncut);

/* What an id stands for: part of a character at the least, or "" if it is no token's. NULL when
 * memory runs out. */
const char *tokenizer_spell(const Tokenizer *tokenizer, Arena *arena, uint32_t id);

/* A plain tokenizer is stored in the short form, and any other in the full one. */
void tokenizer_write(Writer *writer, const Tokenizer *tokenizer);
MUST_USE Status tokenizer_read_plain(Reader *reader, Arena *arena, const Tokenizer **tokenizer);
MUST_USE Status tokenizer_read_full(Reader *reader, Arena *arena, const Tokenizer **tokenizer);

#endif

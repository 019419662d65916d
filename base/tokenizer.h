/* BERT's WordPiece tokenizer. Once built it is read-only, so threads may share it. */
#ifndef AEGIS_BASE_TOKENIZER_H
#define AEGIS_BASE_TOKENIZER_H

#include <stdbool.h>
#include <stdint.h>

#include "base/container.h"

typedef struct {
    bool lowercase;
    bool strip_accents; /* Hugging Face's default is the same as lowercase */
} TokenizerOptions;

typedef struct Tokenizer Tokenizer;

/* Entry i of the vocabulary has id i. [CLS], [SEP] and [UNK] must be among them. The tokenizer
 * keeps the `entries` pointer. */
MUST_USE Status tokenizer_create(Arena *arena, const char *const *entries, uint32_t count,
                                 TokenizerOptions options, const Tokenizer **tokenizer);

/* From a vocab.txt: an entry a line. */
MUST_USE Status tokenizer_load(Arena *arena, const char *path, TokenizerOptions options,
                               const Tokenizer **tokenizer);

uint32_t tokenizer_size(const Tokenizer *tokenizer);

/* The ids of [CLS], `size` bytes of UTF-8, and [SEP]. */
MUST_USE Status tokenizer_encode(const Tokenizer *tokenizer, Arena *arena, const char *text,
                                 size_t size, int32_t **ids, uint32_t *count);

void tokenizer_write(Writer *writer, const Tokenizer *tokenizer);
MUST_USE Status tokenizer_read(Reader *reader, Arena *arena, const Tokenizer **tokenizer);

/* Whether it is [CLS], [SEP], [UNK], [PAD] or [MASK], which stay whole in a text. */
bool tokenizer_is_special(const char *token);

#endif

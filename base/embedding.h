/* The part of a model that the client runs in the clear: from text or ids to embedded tokens. */
#ifndef AEGIS_BASE_EMBEDDING_H
#define AEGIS_BASE_EMBEDDING_H

#include "base/sequence.h"
#include "base/tokenizer.h"

/* A token is LayerNorm(word[id] + position[index] + type[the token's]). A model without tables has
 * {0}, or a NULL pointer to one. */
typedef struct {
    const Tokenizer *tokenizer; /* NULL when the model takes ids but no text */
    uint32_t width;
    uint32_t words, positions, types; /* rows of the tables; words >= the tokenizer's size */
    const float *word;
    const float *position; /* NULL when positions is 0 */
    const float *type;     /* NULL when types is 0 */
    const float *norm_weight,
        *norm_bias; /* [width]; no weight, no LayerNorm; the bias is optional */
    double epsilon;
} Embedding;

static inline bool embedding_present(const Embedding *embedding) {
    return embedding && embedding->word;
}

/* Checks that the parts fit together. */
MUST_USE Status embedding_check(const Embedding *embedding);

/* The sequence keeps the `ids` pointer. To start from text, see inputs.h. */
MUST_USE Status embedding_apply(const Embedding *embedding, Arena *arena, const Tokens *tokens,
                                Sequence *sequence);

/* Whether the tables have a row for each id and each type. Without a type table, any will do. */
MUST_USE Status embedding_check_tokens(const Embedding *embedding, const Tokens *tokens);

/* Whether its tokenizer is a plain WordPiece, which has a stored form of its own. */
bool embedding_is_plain(const Embedding *embedding);

/* The embedding must be present. Tables take 16 bits a value where that loses nothing. */
void embedding_write(Writer *writer, const Embedding *embedding);
MUST_USE Status embedding_read(Reader *reader, Arena *arena, bool plain, Embedding *embedding);

#endif

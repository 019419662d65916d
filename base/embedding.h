/* The part of a model that the client runs in the clear: from text to embedded tokens. */
#ifndef AEGIS_BASE_EMBEDDING_H
#define AEGIS_BASE_EMBEDDING_H

#include "base/sequence.h"
#include "base/tokenizer.h"

/* A token is LayerNorm(word[id] + position[index] + type[0]). A model without tables has {0}, or a
 * NULL pointer to one. */
typedef struct {
    const Tokenizer *tokenizer;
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
    return embedding && embedding->tokenizer;
}

/* Checks that the parts fit together. */
MUST_USE Status embedding_check(const Embedding *embedding);

/* The sequence keeps the `ids` pointer. To start from text, see inputs.h. */
MUST_USE Status embedding_apply(const Embedding *embedding, Arena *arena, const int32_t *ids,
                                uint32_t count, Sequence *sequence);

/* Both handle a model without tables. Tables take 16 bits a value where that loses nothing. */
void embedding_write(Writer *writer, const Embedding *embedding);
MUST_USE Status embedding_read(Reader *reader, Arena *arena, Embedding *embedding);

#endif

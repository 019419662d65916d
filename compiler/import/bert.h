/* A BERT, as its folder describes it. */
#ifndef AEGIS_COMPILER_IMPORT_BERT_H
#define AEGIS_COMPILER_IMPORT_BERT_H

#include "compiler/import/folder.h"

typedef struct {
    uint32_t layers, width, heads, hidden;
    double epsilon;

    const char *checkpoint;              /* the file's name; NULL for a shape-only model */
    const char *tensor_prefix;           /* "bert." or "" */
    const char *norm_weight, *norm_bias; /* "weight" and "bias", or "gamma" and "beta" */
    uint32_t words, positions, types;    /* rows; all 0 without embedding tables */
    TokenizerOptions tokenizer;

    uint32_t classes; /* 0 for an encoder that ends with `pooling` */
    const char **labels;
    Pooling pooling;
} Bert;

MUST_USE Status bert_read(Arena *arena, const char *folder, Bert *bert);

/* Prints the model file. `prefix` goes before the names of the folder's files. */
void bert_print(const Bert *bert, const char *prefix, uint32_t tokens, FILE *out);

#endif

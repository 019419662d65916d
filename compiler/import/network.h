/* A model as its folder describes it, and the families that models belong to. */
#ifndef AEGIS_COMPILER_IMPORT_NETWORK_H
#define AEGIS_COMPILER_IMPORT_NETWORK_H

#include <stdio.h>

#include "compiler/import/pooling.h"
#include "compiler/import/tokenizer_files.h"

typedef enum {
    HEAD_UNNAMED, /* until the checkpoint has been seen */
    HEAD_POOLED,
    HEAD_CLASSES,
    HEAD_NEXT_TOKEN
} Head;

typedef struct Family Family;

typedef struct {
    const Family *family;
    const char *folder; /* of config.json */
    uint32_t layers, width, heads, hidden;
    const char *activation; /* as the model language names it */
    double epsilon;
    uint32_t first_position; /* RoBERTa's */
    struct {
        uint32_t kv_heads, head_width;
        double theta;
        bool attention_bias, mlp_bias;
    } llama;

    const char *checkpoint;              /* the file's name; NULL for a shape-only model */
    const char *tensor_prefix;           /* the family's, or "" */
    const char *norm_weight, *norm_bias; /* "weight" and "bias", or "gamma" and "beta" */
    uint32_t words, positions, types;    /* rows; all 0 without embedding tables */
    const char *word_table;              /* the tensor's whole name */
    FolderTokenizer tokenizer;

    Head head;
    uint32_t outputs; /* classes, or tokens */
    const char **labels;
    bool tied;              /* the word table may serve as the token head */
    const char *token_head; /* the tensor's whole name */
    Pooling pooling;
} Network;

/* Tensor names here lack the prefix. */
struct Family {
    const char *type;   /* the config's model_type */
    const char *title;  /* for people */
    const char *stem;   /* starts the names of its architectures */
    const char *prefix; /* of all tensors but a head's, unless the model has no head */
    bool decoder;
    struct {
        const char *layers, *width, *heads;
    } keys;
    const char *layers;                    /* before a layer's number */
    const char *probe;                     /* after it: a tensor that every layer has */
    const char *old_norm;                  /* likewise, where norms have gamma and beta; or NULL */
    const char *words, *positions, *types; /* the last two may be NULL */
    const char *embedding_norm;            /* or NULL */
    const char *classifier;                /* the matrix that has a row for each class */
    Status (*read)(const Settings *config, Network *network); /* what `keys` leaves out */
    void (*print_blocks)(const Network *network, FILE *out); /* a layer is `encoder` or `decoder` */
    void (*print_head)(const Network *network, FILE *out);   /* but for a pooled encoder */
};

extern const Family FAMILY_BERT, FAMILY_DISTILBERT, FAMILY_ROBERTA, FAMILY_GPT2, FAMILY_LLAMA;

MUST_USE Status network_read(Arena *arena, const char *folder, Network *network);

/* Prints the model file. `prefix` goes before the names of the folder's files. */
void network_print(const Network *network, const char *prefix, uint32_t tokens, FILE *out);

#endif

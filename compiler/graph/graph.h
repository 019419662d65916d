/* The graph IR: the model as exact operations on [tokens, width] tensors. */
#ifndef AEGIS_COMPILER_GRAPH_GRAPH_H
#define AEGIS_COMPILER_GRAPH_GRAPH_H

#include <stdbool.h>
#include <stdint.h>

#include "dsl/location.h"

typedef enum {
    GRAPH_INPUT,      /* the embedded tokens; always node 0, and only there */
    GRAPH_LINEAR,     /* in[0] * weight^T + bias */
    GRAPH_ADD,        /* in[0] + in[1], both pooled or both not */
    GRAPH_MULTIPLY,   /* in[0] * in[1], likewise, and feature by feature */
    GRAPH_ROTARY,     /* rotary positions: see rotary.h */
    GRAPH_ATTENTION,  /* per head, softmax(in[0] * in[1]^T / sqrt(head width)) * in[2] */
    GRAPH_SOFTMAX,    /* over the features of each row */
    GRAPH_LAYER_NORM, /* (x - mean) / sqrt(variance + epsilon) * weight + bias */
    GRAPH_RMS_NORM,   /* x / sqrt(mean of x^2 + epsilon) * weight */
    GRAPH_GELU,       /* the erf form */
    GRAPH_GELU_TANH,
    GRAPH_RELU,
    GRAPH_SILU,
    GRAPH_TANH,
    GRAPH_POOL_FIRST, /* the first token's row */
    GRAPH_POOL_LAST,  /* the row of the input's own last token */
    GRAPH_POOL_MEAN,  /* the mean over the input's own tokens */
    GRAPH_BOOTSTRAP,  /* the identity, with a bootstrap that the user asked for */
    GRAPH_KIND_COUNT
} GraphKind;

typedef struct {
    double low, high;
} Interval;

enum {
    GRAPH_TEMPERATURES = 7
};

/* What a softmax meets in one head, masked keys aside. Scores include the 1 / sqrt(head width). */
typedef struct {
    Interval score;
    /* Entry b bounds t * log(sum over a row of exp(score / t)) for t = 2^b. */
    Interval soft_maximum[GRAPH_TEMPERATURES];
} HeadRanges;

/* Intervals that the compiler may rely on: any safety margin is already in them. */
typedef struct {
    Interval output;
    Interval argument; /* activation, norm: the input; for a layer norm, less its row's mean */
    Interval variance; /* norm: the argument's mean square + epsilon; low > 0 */
    double normalized; /* norm: the largest magnitude before weight and bias */
    HeadRanges *heads; /* attention: one a head. Softmax: one */
} NodeRanges;

typedef struct {
    GraphKind kind;
    const char *name; /* unique, and stable when unrelated lines change: "layer.0/gelu" */
    SourceLocation location;
    uint32_t layer; /* index into Graph.layer_names; never decreases from node to node */
    uint32_t input_count;
    uint32_t in[3]; /* earlier nodes */
    uint32_t width;
    bool pooled; /* one row for the whole input, not one a token */

    /* Linear: weight[width][input width], bias[width]. Norm: both [width]. A missing bias
     * is NULL, and so is everything in a shape-only graph. */
    const float *weight, *bias;
    double epsilon;
    /* Attention, rotary: divides width. Keys and values may have fewer heads, each of which
     * serves a run of the queries'. */
    uint32_t heads;
    uint32_t heads_per_ciphertext; /* a power of two, or 0 for the compiler's choice */
    bool causal;                   /* attention: a token sees no later one */
    bool interleaved;              /* rotary: pairs are neighbours, not half a head apart */
    double base;                   /* rotary: above 1 */

    NodeRanges ranges; /* set by graph_resolve_ranges */
} GraphNode;

typedef struct {
    GraphNode *nodes; /* each one contributes to the last, which is the output */
    uint32_t node_count;
    uint32_t tokens; /* the longest input */
    uint32_t s_tok;  /* slots a token in a ciphertext: a power of two, or 0 for the default */
    SourceLocation layout_location;
    bool shape_only;
    const char **layer_names; /* the units of progress and of reports */
    uint32_t layer_count;
} Graph;

#endif

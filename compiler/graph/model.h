/* A model file, elaborated: the graph that the server runs, and what the client does around it. */
#ifndef AEGIS_COMPILER_GRAPH_MODEL_H
#define AEGIS_COMPILER_GRAPH_MODEL_H

#include "base/arena.h"
#include "base/embedding.h"
#include "compiler/graph/graph.h"

/* The file's `defaults` section, which flags override. 0 or NULL where it says nothing. */
typedef struct {
    uint32_t devices, batch;
    const char *params; /* a preset's name, or a path that works from the current folder */
} ModelDefaults;

/* The ranges that the file states for one node. */
typedef struct {
    bool has_output, has_scores, has_variance;
    Interval output, scores, variance;
} DeclaredRanges;

typedef struct {
    Arena arena;             /* owns everything below */
    const char *path;        /* of the model file */
    const char *source_name; /* its last component */
    const char *shell_path;  /* `path`, for a suggested command */
    const char **files;      /* the others that it names */
    uint32_t file_count;
    Graph graph;
    DeclaredRanges *declared; /* one a node */
    Embedding embedding;      /* {0} when the model takes .npy input only */
    const char **labels;      /* one for each feature of the output, or NULL */
    uint32_t label_count;
    ModelDefaults defaults;
} Model;

/* `tokens` replaces the length of the file's input, unless it is 0. The graph is verified, but has
 * no ranges yet. After a failure there is nothing to release. */
MUST_USE Status model_load(const char *path, uint32_t tokens, Model *model);

/* The same from UTF-8 `text`. `path` names it in errors, and relative paths start at its folder. */
MUST_USE Status model_load_text(const char *path, const char *text, uint32_t tokens, Model *model);

/* Fills every node's ranges, with the help of the ranges file beside the model if there is one. */
MUST_USE Status model_resolve_ranges(Model *model);

void model_release(Model *model);

#endif

/* Identifies the function that a model computes. */
#ifndef AEGIS_COMPILER_GRAPH_FINGERPRINT_H
#define AEGIS_COMPILER_GRAPH_FINGERPRINT_H

#include "compiler/graph/model.h"

typedef struct {
    char hex[2 * CONTENT_ID_BYTES + 1];
} Fingerprint;

/* Covers the operations, their weights and the embedding tables. Leaves out what changes no value:
 * names, the length, layouts, declared ranges and bootstraps. */
MUST_USE Status model_fingerprint(const Model *model, Fingerprint *fingerprint);

#endif

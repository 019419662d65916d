/* The elementwise functions of the language. */
#ifndef AEGIS_COMPILER_GRAPH_ACTIVATIONS_H
#define AEGIS_COMPILER_GRAPH_ACTIVATIONS_H

#include "compiler/graph/graph.h"

typedef struct {
    double (*function)(double x);
    double trough; /* the function does not rise before this, nor fall after it */
} Activation;

/* NULL for any other kind of node. */
const Activation *graph_activation(GraphKind kind);

#endif

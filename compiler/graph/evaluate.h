/* Runs a graph exactly, in float64. */
#ifndef AEGIS_COMPILER_GRAPH_EVALUATE_H
#define AEGIS_COMPILER_GRAPH_EVALUATE_H

#include "base/arena.h"
#include "base/sequence.h"
#include "compiler/graph/graph.h"

typedef struct {
    double *values; /* [rows][width] */
    uint32_t rows, width;
} Matrix;

/* Refuses a shape-only graph. */
MUST_USE Status graph_check_runnable(const Graph *graph);

/* The output goes in `arena`. Unless `observed` is NULL, its entries (one a node, from
 * observations_create) grow to cover what this input meets. Threads may share the graph. */
MUST_USE Status graph_evaluate(const Graph *graph, const Sequence *input, NodeRanges *observed,
                               Arena *arena, Matrix *output);

#endif

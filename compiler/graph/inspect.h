/* Naming, printing and checking a graph. */
#ifndef AEGIS_COMPILER_GRAPH_INSPECT_H
#define AEGIS_COMPILER_GRAPH_INSPECT_H

#include <stdio.h>

#include "compiler/graph/graph.h"

const char *graph_kind_name(GraphKind kind); /* as in the language: "layer_norm" */

bool graph_is_norm(GraphKind kind);

/* The entries of the node's NodeRanges.heads. */
uint32_t graph_head_count(const GraphNode *node);

void graph_dump(const Graph *graph, bool with_ranges, FILE *out);

/* Check what graph.h promises: of the structure, and of resolved ranges. */
MUST_USE Status graph_verify(const Graph *graph);
MUST_USE Status graph_verify_ranges(const Graph *graph);

#endif

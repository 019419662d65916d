/* Interval arithmetic: the ranges of a node that follow from those of its operands. */
#ifndef AEGIS_COMPILER_GRAPH_BOUNDS_H
#define AEGIS_COMPILER_GRAPH_BOUNDS_H

#include "compiler/graph/graph.h"

/* Of any node but the input. Needs the node's weights, and its `argument` and `normalized`. */
Interval bound_output(const Graph *graph, const GraphNode *node);

/* Of an attention or a softmax. */
Interval bound_scores(const Graph *graph, const GraphNode *node);
HeadRanges bound_head(const Graph *graph, const GraphNode *node, Interval scores);

#endif

/* Records the values that sample inputs drive a model to. */
#ifndef AEGIS_COMPILER_GRAPH_CALIBRATE_H
#define AEGIS_COMPILER_GRAPH_CALIBRATE_H

#include "base/inputs.h"
#include "compiler/graph/graph.h"

typedef struct {
    uint32_t samples;
    uint32_t shortest, longest; /* in tokens */
    NodeRanges *nodes;          /* one a node, as observed: without any margin */
} Calibration;

/* One entry a node, with every interval empty. */
MUST_USE Status observations_create(Arena *arena, const Graph *graph, NodeRanges **observed);

/* Picks min(count, limit) of the samples, whose lengths are given: the longest, the shortest, one
 * of every other length if the limit allows, and then more of a length the longer it is. */
MUST_USE Status calibration_choose(Arena *arena, const uint32_t *lengths, size_t count,
                                   uint32_t limit, size_t **chosen, uint32_t *chosen_count);

/* Runs at most `limit` of the inputs, on every core. Reports to `progress` unless it is NULL. */
MUST_USE Status graph_calibrate(Arena *arena, const Graph *graph, const Inputs *inputs,
                                uint32_t limit, FILE *progress, Calibration *calibration);

#endif

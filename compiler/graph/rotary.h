/* Rotary positions: which features of a head turn together. */
#ifndef AEGIS_COMPILER_GRAPH_ROTARY_H
#define AEGIS_COMPILER_GRAPH_ROTARY_H

#include "compiler/graph/graph.h"

/* At position t, with the angle a = t * base^(-pair / pairs), a pair (x, y) becomes
 * (x cos a - y sin a, y cos a + x sin a). */
typedef struct {
    uint32_t pair, partner;
    bool second; /* the feature is its pair's y */
} RotaryFeature;

static inline uint32_t rotary_pairs(const GraphNode *node) {
    return node->width / node->heads / 2;
}

static inline RotaryFeature rotary_feature(const GraphNode *node, uint32_t feature) {
    uint32_t pairs = rotary_pairs(node), j = feature % (2 * pairs);
    if (node->interleaved)
        return (RotaryFeature){j / 2, feature ^ 1, j % 2};
    return (RotaryFeature){j % pairs, j < pairs ? feature + pairs : feature - pairs, j >= pairs};
}

#endif

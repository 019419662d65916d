/* What the later nodes of a graph need of each node. */
#ifndef AEGIS_COMPILER_HE_USES_H
#define AEGIS_COMPILER_HE_USES_H

#include "compiler/graph/graph.h"
#include "compiler/pass.h"

typedef struct {
    uint32_t count;
    bool by_attention;
    /* The pool_first or pool_last whose row is all that the node computes; or NULL. Where one is
     * set and an operand's is not, the node pools that operand. */
    const GraphNode *pool;
} Uses;

/* One entry a node. Unless `pool_early`, no node has a pool. */
const Uses *find_uses(Pass *pass, const Graph *graph, bool pool_early);

#endif

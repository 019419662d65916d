/* What the later nodes of a graph need of each node. */
#ifndef AEGIS_COMPILER_HE_USES_H
#define AEGIS_COMPILER_HE_USES_H

#include "compiler/graph/graph.h"
#include "compiler/pass.h"

typedef struct {
    uint32_t count;
    bool by_attention; /* which reads all its rows */
    /* The pool_first or pool_last whose row is all that the node computes; or NULL. The node pools
     * each operand that has more rows than it reads. */
    const GraphNode *pool;
} Uses;

/* One entry a node. */
const Uses *find_uses(Pass *pass, const Graph *graph);

/* The pool whose row is all that a node reads of operand `index`; or NULL. */
const GraphNode *pool_of_operand(const GraphNode *node, Uses uses, uint32_t index);

#endif

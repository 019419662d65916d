#include "compiler/he/uses.h"

static bool picks_a_row(const GraphNode *node) {
    return node->kind == GRAPH_POOL_FIRST || node->kind == GRAPH_POOL_LAST;
}

/* Each row follows from the same row of the operands, wherever that is. */
static bool works_by_rows(const GraphNode *node) {
    return node->kind != GRAPH_INPUT && node->kind != GRAPH_ATTENTION &&
           node->kind != GRAPH_ROTARY && !node->pooled;
}

const Uses *find_uses(Pass *pass, const Graph *graph, bool pool_early) {
    Uses *uses = PASS_NEW(pass, Uses, graph->node_count);
    for (uint32_t index = graph->node_count; index-- > 0;) {
        const GraphNode *node = &graph->nodes[index];
        if (!pool_early || !works_by_rows(node))
            uses[index].pool = pool_early && picks_a_row(node) ? node : NULL;
        const GraphNode *pool = uses[index].pool;
        for (uint32_t i = 0; i < node->input_count; i++) {
            Uses *operand = &uses[node->in[i]];
            bool agree =
                !operand->count || (pool && operand->pool && pool->kind == operand->pool->kind);
            operand->pool = agree ? pool : NULL;
            operand->count++;
            operand->by_attention |= node->kind == GRAPH_ATTENTION;
        }
    }
    return uses;
}

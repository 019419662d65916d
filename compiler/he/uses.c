#include "compiler/he/uses.h"

static bool picks_a_row(const GraphNode *node) {
    return node->kind == GRAPH_POOL_FIRST || node->kind == GRAPH_POOL_LAST;
}

/* Each row follows from the same row of the first operand, wherever that is. Under a causal mask
 * that holds only for the last row, which sees every key. */
static bool can_compute_alone(const GraphNode *node, const GraphNode *pool) {
    if (node->kind == GRAPH_ATTENTION && node->causal && pool->kind != GRAPH_POOL_LAST)
        return false;
    return node->kind != GRAPH_INPUT && node->kind != GRAPH_ROTARY && !node->pooled;
}

const GraphNode *pool_of_operand(const GraphNode *node, Uses uses, uint32_t index) {
    return node->kind == GRAPH_ATTENTION && index ? NULL : uses.pool;
}

const Uses *find_uses(Pass *pass, const Graph *graph) {
    Uses *uses = PASS_NEW(pass, Uses, graph->node_count);
    for (uint32_t index = graph->node_count; index-- > 0;) {
        const GraphNode *node = &graph->nodes[index];
        if (!uses[index].pool || !can_compute_alone(node, uses[index].pool))
            uses[index].pool = picks_a_row(node) ? node : NULL;
        for (uint32_t i = 0; i < node->input_count; i++) {
            const GraphNode *pool = pool_of_operand(node, uses[index], i);
            Uses *operand = &uses[node->in[i]];
            bool agree =
                !operand->count || (pool && operand->pool && pool->kind == operand->pool->kind);
            operand->pool = agree ? pool : NULL;
            operand->count++;
            operand->by_attention |= node->kind == GRAPH_ATTENTION && !pool;
        }
    }
    return uses;
}

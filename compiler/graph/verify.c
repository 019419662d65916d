#include "compiler/graph/inspect.h"

#include <stdlib.h>
#include <string.h>

#include "base/arena.h"
#include "base/integers.h"
#include "compiler/graph/interval.h"

static uint32_t expected_inputs(GraphKind kind) {
    switch (kind) {
    case GRAPH_INPUT:
        return 0;
    case GRAPH_ADD:
    case GRAPH_MULTIPLY:
        return 2;
    case GRAPH_ATTENTION:
        return 3;
    default:
        return 1;
    }
}

/* Each of these returns what is wrong, or NULL. */
static const char *structure_fault(const Graph *graph, uint32_t index) {
    const GraphNode *node = &graph->nodes[index];
    if (node->kind >= GRAPH_KIND_COUNT || !node->name || node->width == 0)
        return "lacks a kind, a name or a width";
    if ((node->kind == GRAPH_INPUT) != (index == 0))
        return "breaks the rule that the input is first and alone";
    if (node->input_count != expected_inputs(node->kind))
        return "has the wrong number of operands";
    for (uint32_t i = 0; i < node->input_count; i++)
        if (node->in[i] >= index)
            return "uses a node that is not before it";
    if (node->layer >= graph->layer_count || (index && node->layer < node[-1].layer))
        return "is in a layer out of order";
    return NULL;
}

static const char *shape_fault(const Graph *graph, const GraphNode *node) {
    bool pools = node->kind == GRAPH_POOL_FIRST || node->kind == GRAPH_POOL_LAST ||
                 node->kind == GRAPH_POOL_MEAN;
    for (uint32_t i = 0; i < node->input_count; i++) {
        const GraphNode *operand = &graph->nodes[node->in[i]];
        bool keys_or_values = node->kind == GRAPH_ATTENTION && i > 0;
        uint32_t width = keys_or_values ? graph->nodes[node->in[1]].width : node->width;
        if (node->kind != GRAPH_LINEAR && operand->width != width)
            return "differs from an operand in width";
        if (pools ? operand->pooled || !node->pooled : operand->pooled != node->pooled)
            return "does not fit an operand's rows";
    }
    if (node->pooled &&
        (node->kind == GRAPH_INPUT || node->kind == GRAPH_ATTENTION || node->kind == GRAPH_ROTARY))
        return "cannot be pooled";
    return NULL;
}

static const char *attribute_fault(const Graph *graph, const GraphNode *node) {
    bool weighted = node->kind == GRAPH_LINEAR || graph_is_norm(node->kind);
    if (weighted && !graph->shape_only ? !node->weight : node->weight || node->bias)
        return "lacks its weights, or has some that it should not";
    if (graph_is_norm(node->kind) && !(node->epsilon > 0))
        return "has no positive epsilon";
    bool attention = node->kind == GRAPH_ATTENTION, rotary = node->kind == GRAPH_ROTARY;
    if ((attention || rotary) && (node->heads == 0 || node->width % node->heads))
        return "has heads that do not divide its width";
    uint32_t key_width = graph->nodes[node->in[attention]].width;
    if (attention && (node->width % key_width || key_width % (node->width / node->heads)))
        return "has keys whose heads do not divide those of its queries";
    if (rotary && (node->width / node->heads % 2 || !(node->base > 1)))
        return "has heads of odd width, or no base above 1";
    if (node->heads_per_ciphertext && !is_power_of_two(node->heads_per_ciphertext))
        return "has heads per ciphertext that are no power of two";
    return NULL;
}

static Status node_error(const Graph *graph, uint32_t index, const char *fault) {
    return location_error(graph->nodes[index].location, "report this as a fault of the compiler",
                          "invalid graph: node %u %s", index, fault);
}

static int compare_names(const void *a, const void *b) {
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

static Status verify_uses_and_names(const Graph *graph, Arena *arena) {
    bool *used;
    const char **names;
    ARENA_NEW(arena, used, graph->node_count);
    ARENA_NEW(arena, names, graph->node_count);
    for (uint32_t index = graph->node_count; index-- > 0;) {
        const GraphNode *node = &graph->nodes[index];
        if (!used[index] && index + 1 < graph->node_count)
            return node_error(graph, index, "does not contribute to the output");
        for (uint32_t i = 0; i < node->input_count; i++)
            used[node->in[i]] = true;
        names[index] = node->name;
    }
    qsort(names, graph->node_count, sizeof *names, compare_names);
    for (uint32_t i = 1; i < graph->node_count; i++)
        if (strcmp(names[i - 1], names[i]) == 0)
            return status_error("invalid graph: two nodes are named '%s'", names[i]);
    return STATUS_OK;
}

Status graph_verify(const Graph *graph) {
    if (graph->node_count == 0 || graph->tokens == 0)
        return status_error("invalid graph: it has no nodes or no tokens");
    if (graph->s_tok && !is_power_of_two(graph->s_tok))
        return status_error("invalid graph: s_tok is no power of two");
    for (uint32_t index = 0; index < graph->node_count; index++) {
        const char *fault = structure_fault(graph, index);
        if (!fault)
            fault = shape_fault(graph, &graph->nodes[index]);
        if (!fault)
            fault = attribute_fault(graph, &graph->nodes[index]);
        if (fault)
            return node_error(graph, index, fault);
    }
    Arena arena = {0};
    Status status = verify_uses_and_names(graph, &arena);
    arena_release(&arena);
    return status;
}

static bool heads_are_proper(const GraphNode *node) {
    for (uint32_t head = 0; head < graph_head_count(node); head++) {
        if (!node->ranges.heads || !interval_is_proper(node->ranges.heads[head].score))
            return false;
        for (uint32_t b = 0; b < GRAPH_TEMPERATURES; b++)
            if (!interval_is_proper(node->ranges.heads[head].soft_maximum[b]))
                return false;
    }
    return true;
}

Status graph_verify_ranges(const Graph *graph) {
    for (uint32_t index = 0; index < graph->node_count; index++) {
        const GraphNode *node = &graph->nodes[index];
        const NodeRanges *ranges = &node->ranges;
        if (!interval_is_proper(ranges->output) || !interval_is_proper(ranges->argument) ||
            !interval_is_proper(ranges->variance) || !heads_are_proper(node))
            return node_error(graph, index, "has a range that is empty or not finite");
        if (graph_is_norm(node->kind) && !(ranges->variance.low > 0))
            return node_error(graph, index, "has a variance that is not positive");
    }
    return STATUS_OK;
}

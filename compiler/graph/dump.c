#include "compiler/graph/inspect.h"

#include "compiler/graph/activations.h"
#include "compiler/graph/interval.h"

static void dump_interval(const char *name, Interval interval, FILE *out) {
    fprintf(out, " %s=[%.4g, %.4g]", name, interval.low, interval.high);
}

static void dump_ranges(const GraphNode *node, FILE *out) {
    const NodeRanges *ranges = &node->ranges;
    dump_interval("output", ranges->output, out);
    if (graph_activation(node->kind))
        dump_interval("argument", ranges->argument, out);
    if (graph_is_norm(node->kind))
        dump_interval("variance", ranges->variance, out);
    if (graph_head_count(node) > 0) {
        Interval scores = INTERVAL_EMPTY;
        for (uint32_t head = 0; head < graph_head_count(node); head++)
            scores = interval_hull(scores, ranges->heads[head].score);
        dump_interval("scores", scores, out);
    }
}

static void dump_operation(const Graph *graph, uint32_t index, FILE *out) {
    const GraphNode *node = &graph->nodes[index];
    fprintf(out, "  %%%u = %s", index, graph_kind_name(node->kind));
    for (uint32_t i = 0; i < node->input_count; i++)
        fprintf(out, "%s %%%u", i ? "," : "", node->in[i]);
    fprintf(out, " : [%u, %u]", node->pooled ? 1 : graph->tokens, node->width);
    if (node->heads)
        fprintf(out, " heads=%u%s", node->heads, node->causal ? " causal" : "");
    if (node->kind == GRAPH_ROTARY)
        fprintf(out, " base=%g%s", node->base, node->interleaved ? " interleaved" : "");
    if (node->heads_per_ciphertext)
        fprintf(out, " heads_per_ciphertext=%u", node->heads_per_ciphertext);
    if (graph_is_norm(node->kind))
        fprintf(out, " epsilon=%g", node->epsilon);
}

void graph_dump(const Graph *graph, bool with_ranges, FILE *out) {
    fprintf(out, "graph tokens=%u", graph->tokens);
    if (graph->s_tok)
        fprintf(out, " s_tok=%u", graph->s_tok);
    fputs(graph->shape_only ? " shape-only\n" : "\n", out);

    for (uint32_t i = 0; i < graph->node_count; i++) {
        const GraphNode *node = &graph->nodes[i];
        if (i == 0 || node->layer != graph->nodes[i - 1].layer)
            fprintf(out, "%s:\n", graph->layer_names[node->layer]);
        dump_operation(graph, i, out);
        if (with_ranges)
            dump_ranges(node, out);
        fprintf(out, "  # %s, line %u\n", node->name, node->location.line);
    }
}

#include "compiler/graph/bounds.h"

#include "compiler/graph/evaluate.h"
#include "compiler/graph/interval.h"

/* GELU falls until here, and then rises. */
static const double GELU_TROUGH = -0.7517915246935645;

static Interval operand_range(const Graph *graph, const GraphNode *node, uint32_t i) {
    return graph->nodes[node->in[i]].ranges.output;
}

/* Of weight * x + bias, where each output has `columns` weights. */
static Interval bound_affine(const GraphNode *node, size_t columns, Interval x) {
    double centre = (x.low + x.high) / 2, radius = interval_span(x) / 2;
    Interval hull = INTERVAL_EMPTY;
    for (size_t row = 0; row < node->width; row++) {
        double sum = 0, magnitude = 0;
        for (size_t i = row * columns; i < (row + 1) * columns; i++) {
            sum += node->weight[i];
            magnitude += fabsf(node->weight[i]);
        }
        double middle = sum * centre + (node->bias ? node->bias[row] : 0);
        interval_include(&hull, middle - magnitude * radius);
        interval_include(&hull, middle + magnitude * radius);
    }
    return hull;
}

static Interval bound_gelu(Interval x) {
    double lowest_at = fmin(fmax(GELU_TROUGH, x.low), x.high);
    return (Interval){graph_gelu(lowest_at), fmax(graph_gelu(x.low), graph_gelu(x.high))};
}

Interval bound_output(const Graph *graph, const GraphNode *node) {
    Interval x = operand_range(graph, node, 0), argument = node->ranges.argument;
    switch (node->kind) {
    case GRAPH_LINEAR:
        return bound_affine(node, graph->nodes[node->in[0]].width, x);
    case GRAPH_ADD: {
        Interval y = operand_range(graph, node, 1);
        return (Interval){x.low + y.low, x.high + y.high};
    }
    case GRAPH_ATTENTION:
        return operand_range(graph, node, 2);
    case GRAPH_SOFTMAX:
        return (Interval){0, 1};
    case GRAPH_LAYER_NORM:
        return bound_affine(node, 1, interval_around_zero(node->ranges.normalized));
    case GRAPH_GELU:
        return bound_gelu(argument);
    case GRAPH_TANH:
        return (Interval){tanh(argument.low), tanh(argument.high)};
    default:
        return x;
    }
}

Interval bound_scores(const Graph *graph, const GraphNode *node) {
    Interval q = operand_range(graph, node, 0);
    if (node->kind == GRAPH_SOFTMAX)
        return q;
    /* The sum of n products, over sqrt(n). */
    Interval k = operand_range(graph, node, 1), scores = INTERVAL_EMPTY;
    double root = sqrt((double)node->width / node->heads);
    interval_include(&scores, root * q.low * k.low);
    interval_include(&scores, root * q.low * k.high);
    interval_include(&scores, root * q.high * k.low);
    interval_include(&scores, root * q.high * k.high);
    return scores;
}

HeadRanges bound_head(const Graph *graph, const GraphNode *node, Interval scores) {
    bool over_tokens = node->kind == GRAPH_ATTENTION;
    double fewest = over_tokens ? 1 : node->width, most = over_tokens ? graph->tokens : node->width;
    HeadRanges head = {.score = scores};
    for (int b = 0; b < GRAPH_TEMPERATURES; b++)
        head.soft_maximum[b] =
            (Interval){scores.low + ldexp(log(fewest), b), scores.high + ldexp(log(most), b)};
    return head;
}

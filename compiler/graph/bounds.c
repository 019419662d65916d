#include "compiler/graph/bounds.h"

#include <stddef.h>

#include "compiler/graph/activations.h"
#include "compiler/graph/interval.h"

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

static Interval bound_activation(const Activation *activation, Interval x) {
    double (*function)(double) = activation->function;
    double lowest_at = fmin(fmax(activation->trough, x.low), x.high);
    return (Interval){function(lowest_at), fmax(function(x.low), function(x.high))};
}

static Interval bound_product(Interval x, Interval y, double factor) {
    Interval hull = INTERVAL_EMPTY;
    interval_include(&hull, factor * x.low * y.low);
    interval_include(&hull, factor * x.low * y.high);
    interval_include(&hull, factor * x.high * y.low);
    interval_include(&hull, factor * x.high * y.high);
    return hull;
}

Interval bound_output(const Graph *graph, const GraphNode *node) {
    Interval x = operand_range(graph, node, 0);
    if (graph_activation(node->kind))
        return bound_activation(graph_activation(node->kind), node->ranges.argument);
    switch (node->kind) {
    case GRAPH_LINEAR:
        return bound_affine(node, graph->nodes[node->in[0]].width, x);
    case GRAPH_ADD: {
        Interval y = operand_range(graph, node, 1);
        return (Interval){x.low + y.low, x.high + y.high};
    }
    case GRAPH_MULTIPLY:
        return bound_product(x, operand_range(graph, node, 1), 1);
    case GRAPH_ROTARY:
        return interval_around_zero(M_SQRT2 * interval_magnitude(x));
    case GRAPH_ATTENTION:
        return operand_range(graph, node, 2);
    case GRAPH_SOFTMAX:
        return (Interval){0, 1};
    case GRAPH_LAYER_NORM:
    case GRAPH_RMS_NORM:
        return bound_affine(node, 1, interval_around_zero(node->ranges.normalized));
    default:
        return x;
    }
}

Interval bound_scores(const Graph *graph, const GraphNode *node) {
    Interval q = operand_range(graph, node, 0);
    if (node->kind == GRAPH_SOFTMAX)
        return q;
    /* The sum of n products, over sqrt(n). */
    return bound_product(q, operand_range(graph, node, 1), sqrt((double)node->width / node->heads));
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

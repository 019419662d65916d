#include "compiler/graph/ranges.h"

#include "compiler/graph/activations.h"
#include "compiler/graph/bounds.h"
#include "compiler/graph/inspect.h"
#include "compiler/graph/interval.h"
#include "compiler/graph/margins.h"

/* How well a node's output range is known. */
typedef enum {
    FOOTING_DEFAULT, /* rests on the default input range, which says nothing about the model */
    FOOTING_KNOWN,   /* calibrated, typical, or proved from a declared range */
    FOOTING_DECLARED
} Footing;

typedef struct {
    Model *model;
    const Calibration *calibration;
    bool estimated; /* every node starts from calibrated or typical ranges */
    Footing *footings;
} Resolver;

static Status refuse(const Resolver *resolver, const GraphNode *node, const char *what,
                     const char *example) {
    const char *remedy = arena_format(&resolver->model->arena,
                                      "run 'aegisc calibrate %s --samples FILE', or declare it, "
                                      "as in %s",
                                      resolver->model->shell_path, example);
    if (!remedy)
        return status_out_of_memory();
    return location_error(node->location, remedy, "%s needs the range of its %s", node->name, what);
}

/* The example is a call of the node's own operation. */
static Status refuse_call(const Resolver *resolver, const GraphNode *node, const char *what,
                          const char *arguments) {
    const char *example =
        arena_format(&resolver->model->arena, "%s(%s)", graph_kind_name(node->kind), arguments);
    return example ? refuse(resolver, node, what, example) : status_out_of_memory();
}

static Interval operand_range(const Resolver *resolver, const GraphNode *node) {
    return resolver->model->graph.nodes[node->in[0]].ranges.output;
}

static Status resolve_activation(const Resolver *resolver, GraphNode *node) {
    Footing operand = resolver->footings[node->in[0]];
    if (operand == FOOTING_DEFAULT)
        return refuse_call(resolver, node, "argument",
                           node->kind == GRAPH_TANH ? "x in [-4, 4]" : "x in [-8, 8]");
    if (operand == FOOTING_DECLARED || !resolver->estimated)
        node->ranges.argument = operand_range(resolver, node);
    return STATUS_OK;
}

/* The only variance that can be proved starts at epsilon, which is too low to be of use. */
static Status resolve_norm(const Resolver *resolver, GraphNode *node,
                           const DeclaredRanges *declared) {
    NodeRanges *ranges = &node->ranges;
    bool centred = node->kind == GRAPH_LAYER_NORM;
    if (declared->has_variance)
        ranges->variance = declared->variance;
    else if (!resolver->estimated)
        return refuse_call(resolver, node, "variance",
                           centred ? "x, w, b, variance = [0.1, 100]"
                                   : "x, w, variance = [0.1, 100]");

    Interval x = operand_range(resolver, node);
    if (resolver->footings[node->in[0]] == FOOTING_DECLARED || !resolver->estimated)
        ranges->argument =
            interval_around_zero(fmin(centred ? interval_span(x) : interval_magnitude(x),
                                      sqrt(node->width * ranges->variance.high)));
    if (!resolver->estimated)
        ranges->normalized = sqrt(node->width);
    return STATUS_OK;
}

static Status resolve_scores(const Resolver *resolver, GraphNode *node,
                             const DeclaredRanges *declared) {
    const Graph *graph = &resolver->model->graph;
    bool attention = node->kind == GRAPH_ATTENTION;
    Footing query = resolver->footings[node->in[0]];
    Interval scores = declared->scores;
    if (!declared->has_scores) {
        if (resolver->estimated && (attention || query != FOOTING_DECLARED))
            return STATUS_OK;
        if (query == FOOTING_DEFAULT ||
            (attention && resolver->footings[node->in[1]] == FOOTING_DEFAULT))
            return refuse(resolver, node, "scores",
                          attention ? "attention(q, k, v, heads, scores = [-20, 20])"
                                    : "softmax(x, scores = [-20, 20])");
        scores = bound_scores(graph, node);
        if (!interval_is_proper(scores))
            return refuse(resolver, node, "scores", "scores = [-20, 20]");
    }
    for (uint32_t h = 0; h < graph_head_count(node); h++)
        node->ranges.heads[h] = bound_head(graph, node, scores);
    return STATUS_OK;
}

static Footing derived_footing(const Resolver *resolver, const GraphNode *node) {
    if (graph_is_norm(node->kind) || node->kind == GRAPH_SOFTMAX)
        return FOOTING_KNOWN;
    if (node->kind == GRAPH_INPUT)
        return FOOTING_DEFAULT;
    for (uint32_t i = node->kind == GRAPH_ATTENTION ? 2 : 0; i < node->input_count; i++)
        if (resolver->footings[node->in[i]] == FOOTING_DEFAULT)
            return FOOTING_DEFAULT;
    return FOOTING_KNOWN;
}

/* Without weights, bounds on sums and products would be unknown or grow with every layer. */
static bool keeps_typical_output(const GraphNode *node) {
    return node->kind == GRAPH_LINEAR || graph_is_norm(node->kind) || node->kind == GRAPH_ADD ||
           node->kind == GRAPH_MULTIPLY;
}

static Status resolve_output(const Resolver *resolver, uint32_t index) {
    const Graph *graph = &resolver->model->graph;
    GraphNode *node = &graph->nodes[index];
    const DeclaredRanges *declared = &resolver->model->declared[index];
    if (declared->has_output) {
        node->ranges.output = declared->output;
        resolver->footings[index] = FOOTING_DECLARED;
        return STATUS_OK;
    }
    resolver->footings[index] =
        resolver->estimated ? FOOTING_KNOWN : derived_footing(resolver, node);
    if (resolver->calibration || (graph->shape_only && keeps_typical_output(node)))
        return STATUS_OK;
    node->ranges.output = node->kind == GRAPH_INPUT ? default_input_range()
                                                    : margins_thicken(bound_output(graph, node));
    if (!interval_is_proper(node->ranges.output))
        return refuse(resolver, node, "output", "y = x in [-8, 8]");
    return STATUS_OK;
}

static Status resolve_node(const Resolver *resolver, uint32_t index) {
    Model *model = resolver->model;
    GraphNode *node = &model->graph.nodes[index];
    node->ranges = (NodeRanges){0};
    if (node->kind == GRAPH_BOOTSTRAP) {
        node->ranges.output = operand_range(resolver, node);
        resolver->footings[index] = resolver->footings[node->in[0]];
        return STATUS_OK;
    }
    uint32_t heads = graph_head_count(node);
    if (heads > 0)
        ARENA_NEW(&model->arena, node->ranges.heads, heads);
    if (resolver->calibration)
        margins_apply(resolver->calibration, &model->graph, index);
    else if (resolver->estimated)
        assume_typical_ranges(&model->graph, index);

    if (graph_activation(node->kind))
        TRY(resolve_activation(resolver, node));
    else if (graph_is_norm(node->kind))
        TRY(resolve_norm(resolver, node, &model->declared[index]));
    else if (heads > 0)
        TRY(resolve_scores(resolver, node, &model->declared[index]));
    return resolve_output(resolver, index);
}

Status graph_resolve_ranges(Model *model, const Calibration *calibration) {
    Resolver resolver = {model, calibration, .estimated = calibration || model->graph.shape_only};
    ARENA_NEW(&model->arena, resolver.footings, model->graph.node_count);
    for (uint32_t index = 0; index < model->graph.node_count; index++)
        TRY(resolve_node(&resolver, index));
    return graph_verify_ranges(&model->graph);
}

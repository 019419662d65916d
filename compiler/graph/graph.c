#include "compiler/graph/inspect.h"

static const char *const KIND_NAMES[GRAPH_KIND_COUNT] = {
    [GRAPH_INPUT] = "input",
    [GRAPH_LINEAR] = "linear",
    [GRAPH_ADD] = "add",
    [GRAPH_MULTIPLY] = "multiply",
    [GRAPH_ROTARY] = "rotary",
    [GRAPH_ATTENTION] = "attention",
    [GRAPH_SOFTMAX] = "softmax",
    [GRAPH_LAYER_NORM] = "layer_norm",
    [GRAPH_RMS_NORM] = "rms_norm",
    [GRAPH_GELU] = "gelu",
    [GRAPH_GELU_TANH] = "gelu_tanh",
    [GRAPH_RELU] = "relu",
    [GRAPH_SILU] = "silu",
    [GRAPH_TANH] = "tanh",
    [GRAPH_POOL_FIRST] = "pool_first",
    [GRAPH_POOL_LAST] = "pool_last",
    [GRAPH_POOL_MEAN] = "pool_mean",
    [GRAPH_BOOTSTRAP] = "bootstrap",
};

const char *graph_kind_name(GraphKind kind) {
    return KIND_NAMES[kind];
}

bool graph_is_norm(GraphKind kind) {
    return kind == GRAPH_LAYER_NORM || kind == GRAPH_RMS_NORM;
}

uint32_t graph_head_count(const GraphNode *node) {
    return node->kind == GRAPH_ATTENTION ? node->heads : node->kind == GRAPH_SOFTMAX;
}

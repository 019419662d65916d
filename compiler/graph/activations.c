#include "compiler/graph/activations.h"

#include <math.h>
#include <stddef.h>

static double gelu(double x) {
    return x / 2 * erfc(-x * M_SQRT1_2);
}

static double gelu_tanh(double x) {
    return x / 2 * (1 + tanh(M_2_SQRTPI * M_SQRT1_2 * (x + 0.044715 * x * x * x)));
}

static double relu(double x) {
    return x < 0 ? 0 : x;
}

static double silu(double x) {
    return x / (1 + exp(-x));
}

const Activation *graph_activation(GraphKind kind) {
    static const Activation ACTIVATIONS[GRAPH_KIND_COUNT] = {
        [GRAPH_GELU] = {gelu, -0.75179152},
        [GRAPH_GELU_TANH] = {gelu_tanh, -0.75246142},
        [GRAPH_RELU] = {relu, 0},
        [GRAPH_SILU] = {silu, -1.27846454},
        [GRAPH_TANH] = {tanh, -INFINITY}};
    return ACTIVATIONS[kind].function ? &ACTIVATIONS[kind] : NULL;
}

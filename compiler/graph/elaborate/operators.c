/* The built-in tensor operations, and their shape rules. */
#include "compiler/graph/elaborate/elaborator.h"

#include <string.h>

#include "base/integers.h"
#include "compiler/graph/inspect.h"
#include "compiler/graph/interval.h"

static const double DEFAULT_ROTARY_BASE = 10000;

/* Each of these starts from a draft that has the shape of its first operand. */
static Status configure_linear(const Scope *arguments, DraftNode *draft) {
    TRY(value_weight(scope_value(arguments, "w"), "the weight of linear", 2, draft->node.width,
                     &draft->weight));
    draft->node.width = (uint32_t)draft->weight->shape.sizes[0];
    return value_weight(scope_value(arguments, "b"), "the bias of linear", 1, draft->node.width,
                        &draft->bias);
}

static Status configure_scores(const Scope *arguments, DraftNode *draft) {
    const Value *scores = scope_value(arguments, "scores");
    draft->declared.has_scores = scores != NULL;
    return value_interval(scores, "scores", &draft->declared.scores);
}

static Status refuse_pooled(const DraftNode *draft) {
    if (!draft->node.pooled)
        return STATUS_OK;
    return location_error(draft->node.location, "apply it before the pooling",
                          "%s needs a row for each token, but its operand is already pooled",
                          graph_kind_name(draft->node.kind));
}

static Status configure_heads(const Scope *arguments, DraftNode *draft) {
    GraphNode *node = &draft->node;
    TRY(refuse_pooled(draft));
    const Value *heads = scope_value(arguments, "heads");
    TRY(value_integer(heads, "heads", 1, node->width, &node->heads));
    if (node->width % node->heads)
        return location_error(heads->location, "choose a divisor of the width",
                              "%u heads do not divide the width %u", node->heads, node->width);
    return STATUS_OK;
}

static Status configure_rotary(const Scope *arguments, DraftNode *draft) {
    GraphNode *node = &draft->node;
    TRY(configure_heads(arguments, draft));
    if (node->width / node->heads % 2)
        return location_error(node->location, "give the number of heads that this tensor has",
                              "rotary turns pairs of features, but each head has %u",
                              node->width / node->heads);
    const Value *base = scope_value(arguments, "base");
    node->base = DEFAULT_ROTARY_BASE;
    TRY(value_positive(base, "base", &node->base));
    if (base && node->base <= 1)
        return location_error(base->location, "give the model's rope_theta, such as 10000",
                              "the base of rotary must be above 1");
    return value_boolean(scope_value(arguments, "interleaved"), "interleaved", &node->interleaved);
}

static Status configure_attention(const Scope *arguments, DraftNode *draft) {
    GraphNode *node = &draft->node;
    TRY(configure_heads(arguments, draft));
    TRY(value_boolean(scope_value(arguments, "causal"), "causal", &node->causal));

    const Value *packed = scope_value(arguments, "heads_per_ciphertext");
    TRY(value_power_of_two(packed, "heads_per_ciphertext", &node->heads_per_ciphertext));
    if (node->heads_per_ciphertext > ceil_power_of_two(node->heads))
        return location_error(packed->location, "lower it, or leave it out",
                              "heads_per_ciphertext is %u, but %u heads need at most %u",
                              node->heads_per_ciphertext, node->heads,
                              ceil_power_of_two(node->heads));
    return configure_scores(arguments, draft);
}

static Status configure_norm(const Scope *arguments, DraftNode *draft) {
    GraphNode *node = &draft->node;
    TRY(value_weight(scope_value(arguments, "w"),
                     node->kind == GRAPH_RMS_NORM ? "the weight of rms_norm"
                                                  : "the weight of layer_norm",
                     1, node->width, &draft->weight));
    TRY(value_weight(scope_value(arguments, "b"), "the bias of layer_norm", 1, node->width,
                     &draft->bias));
    node->epsilon = DEFAULT_EPSILON;
    TRY(value_positive(scope_value(arguments, "epsilon"), "epsilon", &node->epsilon));

    const Value *variance = scope_value(arguments, "variance");
    draft->declared.has_variance = variance != NULL;
    TRY(value_interval(variance, "variance", &draft->declared.variance));
    if (variance && draft->declared.variance.low <= 0)
        return location_error(variance->location, "give the least variance that a row can have",
                              "the range of a variance must start above zero");
    return STATUS_OK;
}

static Status configure_pool(const Scope *arguments, DraftNode *draft) {
    (void)arguments;
    TRY(refuse_pooled(draft));
    draft->node.pooled = true;
    return STATUS_OK;
}

static const Operator OPERATORS[] = {
    {GRAPH_LINEAR, 1, 2, {"x", "w", "b"}, .configure = configure_linear},
    {GRAPH_ROTARY, 1, 2, {"x", "heads", "base", "interleaved"}, .configure = configure_rotary},
    {GRAPH_ATTENTION,
     3,
     4,
     {"q", "k", "v", "heads", "heads_per_ciphertext", "scores", "causal"},
     .configure = configure_attention},
    {GRAPH_SOFTMAX, 1, 1, {"x", "scores"}, .configure = configure_scores},
    {GRAPH_LAYER_NORM, 1, 2, {"x", "w", "b", "epsilon", "variance"}, .configure = configure_norm},
    {GRAPH_RMS_NORM, 1, 2, {"x", "w", "epsilon", "variance"}, .configure = configure_norm},
    {GRAPH_GELU, 1, 1, .parameters = {"x"}},
    {GRAPH_GELU_TANH, 1, 1, .parameters = {"x"}},
    {GRAPH_RELU, 1, 1, .parameters = {"x"}},
    {GRAPH_SILU, 1, 1, .parameters = {"x"}},
    {GRAPH_TANH, 1, 1, .parameters = {"x"}},
    {GRAPH_POOL_FIRST, 1, 1, {"x"}, .configure = configure_pool},
    {GRAPH_POOL_LAST, 1, 1, {"x"}, .configure = configure_pool},
    {GRAPH_POOL_MEAN, 1, 1, {"x"}, .configure = configure_pool},
    {GRAPH_BOOTSTRAP, 1, 1, .parameters = {"x"}},
    {.name = "transpose", .required = 1, .parameters = {"w"}, .view = view_transpose},
    {.name = "slice", .required = 3, .parameters = {"w", "first", "count"}, .view = view_slice},
};

const Operator *operator_at(size_t index) {
    return index < COUNT_OF(OPERATORS) ? &OPERATORS[index] : NULL;
}

const char *operator_name(const Operator *operation) {
    return operation->name ? operation->name : graph_kind_name(operation->kind);
}

const Operator *operator_find(const char *name) {
    for (size_t i = 0; i < COUNT_OF(OPERATORS); i++)
        if (strcmp(operator_name(&OPERATORS[i]), name) == 0)
            return &OPERATORS[i];
    return NULL;
}

Status add_node(Elaborator *elaborator, DraftNode draft, Value *value) {
    if (elaborator->node_count == DSL_MAX_NODES)
        return location_error(draft.node.location, "repeat it fewer times",
                              "the model has more than %d operations", DSL_MAX_NODES);
    draft.node.layer = elaborator->layer_count - 1;
    *value = (Value){VALUE_TENSOR, draft.node.location, .node = elaborator->node_count};
    ARENA_PUSH(&elaborator->scratch, elaborator->nodes, elaborator->node_count, draft);
    return STATUS_OK;
}

static const char *written_name(GraphKind kind) {
    if (kind == GRAPH_ADD)
        return "'+'";
    return kind == GRAPH_MULTIPLY ? "'*'" : graph_kind_name(kind);
}

/* The first operand sets the node's shape, and the others must have the same. Attention's widths
 * are left to check_keys. */
static Status add_operand(const Elaborator *elaborator, GraphNode *node, const Value *value) {
    TRY(value_expect(value, VALUE_TENSOR, "this operand"));
    const GraphNode *operand = &elaborator->nodes[value->node].node;
    if (node->input_count == 0) {
        node->width = operand->width;
        node->pooled = operand->pooled;
    } else if ((operand->width != node->width && node->kind != GRAPH_ATTENTION) ||
               operand->pooled != node->pooled) {
        return location_error(
            value->location,
            operand->pooled == node->pooled ? "bring them to one width with linear"
                                            : "pool all of them, or none",
            "the operands of %s differ in shape: the first is [%s, %u], and this is [%s, %u]",
            written_name(node->kind), node->pooled ? "1" : "tokens", node->width,
            operand->pooled ? "1" : "tokens", operand->width);
    }
    node->in[node->input_count++] = value->node;
    return STATUS_OK;
}

static Status check_keys(const Elaborator *elaborator, const GraphNode *node) {
    uint32_t keys = elaborator->nodes[node->in[1]].node.width;
    uint32_t values = elaborator->nodes[node->in[2]].node.width;
    if (keys != values)
        return location_error(node->location, "bring them to one width with linear",
                              "the keys of attention have width %u, but its values %u", keys,
                              values);
    uint32_t sharing = node->width / keys;
    if (!sharing || node->width % keys || node->heads % sharing)
        return location_error(node->location,
                              "give keys and values a number of heads that divides the queries'",
                              "keys of width %u do not suit %u query heads that share width %u",
                              keys, node->heads, node->width);
    return STATUS_OK;
}

Status operator_apply(Elaborator *elaborator, const Operator *operation, const Scope *arguments,
                      SourceLocation location, Value *value) {
    if (operation->view)
        return operation->view(elaborator, arguments, value);
    DraftNode draft = {.node = {.kind = operation->kind, .location = location}};
    for (uint32_t i = 0; i < operation->tensors; i++)
        TRY(add_operand(elaborator, &draft.node, scope_value(arguments, operation->parameters[i])));
    if (operation->configure)
        TRY(operation->configure(arguments, &draft));
    if (operation->kind == GRAPH_ATTENTION)
        TRY(check_keys(elaborator, &draft.node));
    /* For the memory that its ranges will take. */
    TRY(charge_work(elaborator, location, graph_head_count(&draft.node) * sizeof(HeadRanges)));
    return add_node(elaborator, draft, value);
}

Status combine_tensors(Elaborator *elaborator, GraphKind kind, const Value *left,
                       const Value *right, SourceLocation location, Value *value) {
    DraftNode draft = {.node = {.kind = kind, .location = location}};
    TRY(add_operand(elaborator, &draft.node, left));
    TRY(add_operand(elaborator, &draft.node, right));
    return add_node(elaborator, draft, value);
}

Status declare_range(Elaborator *elaborator, const Value *tensor, const Value *range) {
    Interval interval = {0};
    TRY(value_expect(tensor, VALUE_TENSOR, "the value before 'in'"));
    TRY(value_interval(range, "a range", &interval));

    /* A bootstrap changes no value, so the range holds for its operand. */
    DraftNode *draft = &elaborator->nodes[tensor->node];
    for (; draft->node.kind == GRAPH_BOOTSTRAP; elaborator->work++)
        draft = &elaborator->nodes[draft->node.in[0]];
    DeclaredRanges *declared = &draft->declared;
    if (declared->has_output)
        interval = interval_intersect(interval, declared->output);
    if (interval.low >= interval.high)
        return location_error(range->location, "make the two ranges agree",
                              "this tensor was already declared to lie in [%g, %g]",
                              declared->output.low, declared->output.high);
    declared->has_output = true;
    declared->output = interval;
    return STATUS_OK;
}

/* From the graph IR to the HE IR, node by node. */
#include "compiler/he/passes.h"

#include <math.h>

#include "compiler/he/layout.h"
#include "compiler/he/recipes.h"

/* Larger values would overflow the modulus of the response or of an encoding. */
static const double LARGEST_VALUE = 1e8;

static Form lower_input(Builder *builder) {
    const TokenLayout *tokens = token_layout(builder);
    Interval range = builder->node->ranges.output;
    FeatureLayout layout = natural_layout(builder->pass, tokens->s_tok, builder->node->width);
    double bound = interval_magnitude(range), factor = comfortable_factor(bound);
    HeValue value = build_input(
        builder,
        (PackedInput){
            .kind = INPUT_FEATURES, .features = layout, .low = range.low, .high = range.high},
        (HeOp){.shape = {tokens->tiles, layout.groups, 1},
               .role = "embedded tokens",
               .gain = factor,
               .bound = bound * factor});
    return form_of(builder, value, layout, 1 / factor);
}

/* The weights add up to 1, so pooling commutes with the form's gain and bias. Every row gets the
 * pooled vector, which keeps later ops in range everywhere. */
static Form lower_pooling(Builder *builder, Form x) {
    x = form_settle(builder, x);
    FormTerm term = x.terms[0];
    InputKind kind =
        builder->node->kind == GRAPH_POOL_FIRST ? INPUT_FIRST_WEIGHTS : INPUT_MEAN_WEIGHTS;
    HeOp source = *built(builder, term.value);
    HeValue weights = build_input(
        builder, (PackedInput){.kind = kind},
        (HeOp){
            .shape = {source.shape.tiles, 1, 1}, .role = "token weights", .gain = 1, .bound = 1});
    HeValue weighted = build_product(builder, term.value, weights, "weighted tokens", source.bound,
                                     source.fragility * token_layout(builder)->tile_tokens);
    built(builder, weighted)->shape.tiles = 1;
    term.value = build_op(builder, (HeOp){.kind = HE_TOKEN_SUM,
                                          .shape = built(builder, weighted)->shape,
                                          .role = "output",
                                          .a = weighted,
                                          .bound = source.bound,
                                          .fragility = source.fragility});
    x.terms = PASS_COPY(builder->pass, &term, 1);
    return x;
}

static Form lower_bootstrap(Builder *builder, Form x) {
    x = form_settle(builder, x);
    FormTerm term = x.terms[0];
    const HeOp *source = built(builder, term.value);
    term.value = build_op(builder, (HeOp){.kind = HE_BOOTSTRAP,
                                          .shape = source->shape,
                                          .role = "output",
                                          .a = term.value,
                                          .bound = source->bound});
    x.terms = PASS_COPY(builder->pass, &term, 1);
    return x;
}

static Form lower_node(Builder *builder, const Form *forms) {
    const GraphNode *node = builder->node;
    Form x = forms[node->in[0]];
    bool decoder =
        node->kind == GRAPH_ATTENTION && (node->causal || forms[node->in[1]].width != node->width);
    switch (decoder ? GRAPH_KIND_COUNT : node->kind) {
    case GRAPH_INPUT:
        return lower_input(builder);
    case GRAPH_LINEAR:
        return form_linear(builder, x, node->weight, node->bias, node->width);
    case GRAPH_ADD:
        return form_add(builder, x, forms[node->in[1]]);
    case GRAPH_ATTENTION:
        return lower_attention(builder, x, forms[node->in[1]], forms[node->in[2]]);
    case GRAPH_SOFTMAX:
        return lower_softmax(builder, x);
    case GRAPH_LAYER_NORM:
        return lower_layer_norm(builder, x);
    case GRAPH_GELU:
    case GRAPH_TANH:
        return lower_activation(builder, x);
    case GRAPH_POOL_FIRST:
    case GRAPH_POOL_MEAN:
        return lower_pooling(builder, x);
    case GRAPH_BOOTSTRAP:
        return lower_bootstrap(builder, x);
    default:
        pass_fail(builder->pass, location_error(node->location, "evaluate it with --at graph",
                                                "%s cannot be compiled", node->name));
    }
}

static void lower_output(Builder *builder, Form form) {
    HeProgram *program = builder->program;
    FeatureLayout layout = form_layout(builder, form);
    if (!form_is_plain(form) || form.terms[0].value != program->op_count - 1)
        form_compute(
            builder, form,
            (FormTarget){.layout = layout, .factor = 1, .role = "output", .bound = form.bound});
    program->packing.output = (PackedOutput){.pooled = builder->node->pooled, .features = layout};
}

static double checked_bound(Builder *builder) {
    const GraphNode *node = builder->node;
    double bound = interval_magnitude(node->ranges.output);
    if (!(bound <= LARGEST_VALUE))
        pass_fail(builder->pass,
                  location_error(node->location, "calibrate the model, or declare a narrower range",
                                 "%s may reach %g, but encrypted values must stay below %g",
                                 node->name, bound, LARGEST_VALUE));
    return bound;
}

typedef struct {
    HeProgram *program;
    uint32_t batch;
} Request;

static void lower_graph(Pass *pass, void *context) {
    const Request *request = context;
    HeProgram *program = request->program;
    const Graph *graph = program->graph;
    program->packing.layout =
        choose_token_layout(pass, graph, ring_degree(&program->params->ring) / 2, request->batch);
    Builder builder = {pass, program, graph->nodes};
    build_op(&builder, (HeOp){0});
    build_table(&builder, (Table){0});

    uint32_t *uses = PASS_NEW(pass, uint32_t, graph->node_count);
    for (uint32_t i = 0; i < graph->node_count; i++)
        for (uint32_t j = 0; j < graph->nodes[i].input_count; j++)
            uses[graph->nodes[i].in[j]]++;
    Form *forms = PASS_NEW(pass, Form, graph->node_count);
    for (uint32_t i = 0; i < graph->node_count; i++) {
        builder.node = &graph->nodes[i];
        double bound = checked_bound(&builder);
        forms[i] = lower_node(&builder, forms);
        forms[i].bound = bound;
        if (uses[i] > 1) /* or each use would compute it again */
            forms[i] = form_settle(&builder, forms[i]);
    }
    lower_output(&builder, forms[graph->node_count - 1]);
}

Status he_lower(Arena *arena, const Graph *graph, const Params *params, uint32_t batch,
                HeProgram *out) {
    *out = (HeProgram){.params = params, .graph = graph};
    return pass_run(arena, lower_graph, &(Request){out, batch});
}

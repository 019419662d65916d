/* From the graph IR to the HE IR, node by node. */
#include "compiler/he/passes.h"

#include <math.h>

#include "base/integers.h"
#include "compiler/he/layout.h"
#include "compiler/he/noise.h"
#include "compiler/he/recipes.h"
#include "compiler/he/uses.h"

/* Larger values would overflow the modulus of the response or of an encoding. */
static const double LARGEST_VALUE = 1e8;

/* A longer sum is computed in stages. */
static const uint32_t MOST_TERMS = 64;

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
static Form lower_pooling(Builder *builder, Form x, GraphKind pool) {
    static const InputKind WEIGHTS[] = {[GRAPH_POOL_FIRST] = INPUT_FIRST_WEIGHTS,
                                        [GRAPH_POOL_LAST] = INPUT_LAST_WEIGHTS,
                                        [GRAPH_POOL_MEAN] = INPUT_MEAN_WEIGHTS};
    x = form_settle(builder, x);
    FormTerm term = x.terms[0];
    HeOp source = *built(builder, term.value);
    HeValue weights = build_input(
        builder, (PackedInput){.kind = WEIGHTS[pool]},
        (HeOp){
            .shape = {source.shape.tiles, 1, 1}, .role = "token weights", .gain = 1, .bound = 1});
    HeValue weighted = build_product(builder, term.value, weights, "weighted tokens", source.bound,
                                     source.fragility * token_layout(builder)->tile_tokens);
    built(builder, weighted)->shape.tiles = 1;
    term.value = build_token_sum(builder, weighted, "pooled row", source.fragility);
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

static Form lower_node(Builder *builder, const Form *in, bool one_row) {
    const GraphNode *node = builder->node;
    Form x = in[0];
    switch (node->kind) {
    case GRAPH_INPUT:
        return lower_input(builder);
    case GRAPH_LINEAR:
        return form_linear(builder, x, node->weight, node->bias, node->width);
    case GRAPH_ADD:
        return form_add(builder, x, in[1]);
    case GRAPH_MULTIPLY:
        return lower_product(builder, x, in[1]);
    case GRAPH_ROTARY:
        return lower_rotary(builder, x);
    case GRAPH_ATTENTION:
        return (one_row ? lower_row_attention : lower_attention)(builder, x, in[1], in[2]);
    case GRAPH_SOFTMAX:
        return lower_softmax(builder, x);
    case GRAPH_LAYER_NORM:
    case GRAPH_RMS_NORM:
        return lower_norm(builder, x);
    case GRAPH_GELU:
    case GRAPH_GELU_TANH:
    case GRAPH_RELU:
    case GRAPH_SILU:
    case GRAPH_TANH:
        return lower_activation(builder, x);
    case GRAPH_POOL_FIRST:
    case GRAPH_POOL_LAST:
    case GRAPH_POOL_MEAN:
        return lower_pooling(builder, x, node->kind);
    case GRAPH_BOOTSTRAP:
    case GRAPH_KIND_COUNT:
        break;
    }
    return lower_bootstrap(builder, x);
}

static void lower_output(Builder *builder, Form form) {
    HeProgram *program = builder->program;
    FeatureLayout layout = form_layout(builder, form);
    if (!form_is_value(form, program->op_count - 1))
        form_compute(
            builder, form,
            (FormTarget){.layout = layout, .factor = 1, .role = "output", .bound = form.bound});
    /* A bootstrap after the last approximation has no alarm, but the answer shows what it met. */
    double limit = exp2(ceil(log2(BOOTSTRAP_TOLERATES * fmax(form.bound, 1))));
    program->packing.output =
        (PackedOutput){.pooled = builder->node->pooled, .features = layout, .limit = limit};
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
    const Uses *uses;
    Form *forms;
    Form *rows[2]; /* of a node that has all its rows: its first and its last, once pooled */
} Tensors;

static Form operand_of(Builder *builder, const Tensors *tensors, Uses user, uint32_t index) {
    const GraphNode *pool = pool_of_operand(builder->node, user, index);
    uint32_t operand = builder->node->in[index];
    if (!pool || tensors->uses[operand].pool)
        return tensors->forms[operand];
    Form *row = &tensors->rows[pool->kind == GRAPH_POOL_LAST][operand];
    if (!row->terms)
        *row = lower_pooling(builder, tensors->forms[operand], pool->kind);
    return *row;
}

static Form lower_tensor(Builder *builder, const Tensors *tensors, uint32_t index) {
    const GraphNode *node = builder->node;
    Uses uses = tensors->uses[index];
    double bound = checked_bound(builder);
    Form in[COUNT_OF(node->in)] = {0};
    for (uint32_t i = 0; i < node->input_count; i++)
        in[i] = operand_of(builder, tensors, uses, i);

    Form form = in[0];
    if (node->kind == GRAPH_ROTARY && uses.count == 1 && uses.by_attention)
        form.rotary = node; /* attention turns it in its own layout */
    else if (uses.pool != node)
        form = lower_node(builder, in, uses.pool != NULL);
    form.bound = bound;
    /* Otherwise each use would compute it again. */
    return uses.count > 1 || form.term_count >= MOST_TERMS ? form_settle(builder, form) : form;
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

    uint32_t count = graph->node_count;
    Tensors tensors = {find_uses(pass, graph),
                       PASS_NEW(pass, Form, count),
                       {PASS_NEW(pass, Form, count), PASS_NEW(pass, Form, count)}};
    for (uint32_t i = 0; i < count; i++) {
        builder.node = &graph->nodes[i];
        tensors.forms[i] = lower_tensor(&builder, &tensors, i);
    }
    lower_output(&builder, tensors.forms[count - 1]);
}

Status he_lower(Arena *arena, const Graph *graph, const Params *params, uint32_t batch,
                HeProgram *out) {
    *out = (HeProgram){.params = params, .graph = graph};
    return pass_run(arena, lower_graph, &(Request){out, batch});
}

#include "compiler/graph/evaluate.h"

#include <stdlib.h>
#include <string.h>

#include "base/integers.h"
#include "compiler/graph/activations.h"
#include "compiler/graph/inspect.h"
#include "compiler/graph/interval.h"
#include "compiler/graph/matrix.h"
#include "compiler/graph/rotary.h"

enum {
    QUERY_BLOCK = 64 /* rows of scores that exist at once */
};

/* One node at work. `observed` may be NULL. */
typedef struct {
    const GraphNode *node;
    const Matrix *in[3];
    Matrix *out;
    NodeRanges *observed;
} Step;

static size_t element_count(const Matrix *matrix) {
    return (size_t)matrix->rows * matrix->width;
}

static void observe_values(const double *values, size_t count, Interval *seen) {
    Interval interval = *seen;
    for (size_t i = 0; i < count; i++)
        interval_include(&interval, values[i]);
    *seen = interval;
}

static Status run_linear(const Step *step) {
    const Matrix *x = step->in[0];
    Matrix *y = step->out;
    Product product = {.a = x->values,
                       .a_stride = x->width,
                       .out = y->values,
                       .out_stride = y->width,
                       .rows = y->rows,
                       .columns = y->width,
                       .depth = x->width};
    TRY(matrix_multiply_weights(&product, step->node->weight));
    for (size_t row = 0; step->node->bias && row < y->rows; row++)
        for (size_t f = 0; f < y->width; f++)
            y->values[row * y->width + f] += step->node->bias[f];
    return STATUS_OK;
}

/* One exponential, at the highest temperature, gives the lower ones by squaring. */
static void observe_scores(const double *scores, size_t count, double peak, HeadRanges *seen) {
    double sums[GRAPH_TEMPERATURES] = {0};
    for (size_t i = 0; i < count; i++) {
        double term = exp((scores[i] - peak) / (1 << (GRAPH_TEMPERATURES - 1)));
        for (int b = GRAPH_TEMPERATURES - 1; b >= 0; b--) {
            sums[b] += term;
            term *= term;
        }
    }
    observe_values(scores, count, &seen->score);
    for (int b = 0; b < GRAPH_TEMPERATURES; b++)
        interval_include(&seen->soft_maximum[b], peak + ldexp(log(sums[b]), b));
}

static void softmax_in_place(double *row, size_t count, double scale, HeadRanges *seen) {
    double peak = -INFINITY, sum = 0;
    for (size_t i = 0; i < count; i++) {
        row[i] *= scale;
        peak = row[i] > peak ? row[i] : peak;
    }
    if (seen)
        observe_scores(row, count, peak, seen);
    for (size_t i = 0; i < count; i++) {
        row[i] = exp(row[i] - peak);
        sum += row[i];
    }
    for (size_t i = 0; i < count; i++)
        row[i] /= sum;
}

/* `scores` holds QUERY_BLOCK rows of tokens, and `values` the head's columns of v, transposed. */
static void attend_head(const Step *step, uint32_t head, double *scores, double *values) {
    uint32_t tokens = step->out->rows, width = step->out->width;
    size_t head_width = width / step->node->heads, first = head * head_width;
    size_t key_width = step->in[1]->width, key_first = head / (width / key_width) * head_width;
    HeadRanges *seen = step->observed ? &step->observed->heads[head] : NULL;
    for (size_t t = 0; t < tokens; t++)
        for (size_t f = 0; f < head_width; f++)
            values[f * tokens + t] = step->in[2]->values[t * key_width + key_first + f];

    for (uint32_t row = 0; row < tokens; row += QUERY_BLOCK) {
        size_t rows = min_u32(QUERY_BLOCK, tokens - row), corner = (size_t)row * width + first;
        matrix_multiply(&(Product){.a = step->in[0]->values + corner,
                                   .a_stride = width,
                                   .b = step->in[1]->values + key_first,
                                   .b_stride = key_width,
                                   .out = scores,
                                   .out_stride = tokens,
                                   .rows = rows,
                                   .columns = tokens,
                                   .depth = head_width});
        for (size_t r = 0; r < rows; r++) {
            size_t visible = step->node->causal ? row + r + 1 : tokens;
            softmax_in_place(scores + r * tokens, visible, 1 / sqrt((double)head_width), seen);
            memset(scores + r * tokens + visible, 0, (tokens - visible) * sizeof *scores);
        }
        matrix_multiply(&(Product){.a = scores,
                                   .a_stride = tokens,
                                   .b = values,
                                   .b_stride = tokens,
                                   .out = step->out->values + corner,
                                   .out_stride = width,
                                   .rows = rows,
                                   .columns = head_width,
                                   .depth = tokens});
    }
}

static Status run_attention(const Step *step) {
    size_t tokens = step->out->rows, head_width = step->out->width / step->node->heads;
    double *scratch = matrix_allocate((QUERY_BLOCK + head_width) * tokens);
    if (!scratch)
        return status_out_of_memory();
    for (uint32_t head = 0; head < step->node->heads; head++)
        attend_head(step, head, scratch, scratch + QUERY_BLOCK * tokens);
    free(scratch);
    return STATUS_OK;
}

static void normalize_in_place(const GraphNode *node, double *row, NodeRanges *seen) {
    double mean = 0, variance = 0;
    for (uint32_t f = 0; node->kind == GRAPH_LAYER_NORM && f < node->width; f++)
        mean += row[f];
    mean /= node->width;
    for (uint32_t f = 0; f < node->width; f++) {
        row[f] -= mean;
        variance += row[f] * row[f];
    }
    variance = variance / node->width + node->epsilon;
    double scale = 1 / sqrt(variance);
    if (seen) {
        Interval centred = INTERVAL_EMPTY;
        observe_values(row, node->width, &centred);
        seen->argument = interval_hull(seen->argument, centred);
        seen->normalized = fmax(seen->normalized, interval_magnitude(centred) * scale);
        interval_include(&seen->variance, variance);
    }
    for (uint32_t f = 0; f < node->width; f++)
        row[f] = row[f] * scale * node->weight[f] + (node->bias ? node->bias[f] : 0);
}

static void run_rows(const Step *step) {
    const Matrix *y = step->out;
    memcpy(y->values, step->in[0]->values, element_count(y) * sizeof *y->values);
    for (size_t r = 0; r < y->rows; r++) {
        double *row = y->values + r * y->width;
        if (graph_is_norm(step->node->kind))
            normalize_in_place(step->node, row, step->observed);
        else
            softmax_in_place(row, y->width, 1, step->observed ? step->observed->heads : NULL);
    }
}

static void run_activation(const Step *step) {
    double (*function)(double) = graph_activation(step->node->kind)->function;
    const double *x = step->in[0]->values;
    size_t count = element_count(step->out);
    for (size_t i = 0; i < count; i++)
        step->out->values[i] = function(x[i]);
    if (step->observed)
        observe_values(x, count, &step->observed->argument);
}

static void run_add(const Step *step) {
    for (size_t i = 0; i < element_count(step->out); i++)
        step->out->values[i] = step->in[0]->values[i] + step->in[1]->values[i];
}

static void run_multiply(const Step *step) {
    for (size_t i = 0; i < element_count(step->out); i++)
        step->out->values[i] = step->in[0]->values[i] * step->in[1]->values[i];
}

static void run_rotary(const Step *step) {
    const GraphNode *node = step->node;
    for (uint32_t f = 0; f < node->width; f++) {
        RotaryFeature feature = rotary_feature(node, f);
        double rate = pow(node->base, -(double)feature.pair / rotary_pairs(node));
        for (uint32_t t = 0; t < step->out->rows; t++) {
            const double *x = step->in[0]->values + (size_t)t * node->width;
            double angle = t * (feature.second ? rate : -rate);
            step->out->values[(size_t)t * node->width + f] =
                x[f] * cos(angle) + x[feature.partner] * sin(angle);
        }
    }
}

static void run_mean(const Step *step) {
    const Matrix *x = step->in[0];
    for (size_t f = 0; f < x->width; f++) {
        double sum = 0;
        for (size_t row = 0; row < x->rows; row++)
            sum += x->values[row * x->width + f];
        step->out->values[f] = sum / x->rows;
    }
}

static Status run_step(const Step *step, const Sequence *input) {
    size_t bytes = element_count(step->out) * sizeof(double);
    switch (step->node->kind) {
    case GRAPH_INPUT:
        memcpy(step->out->values, input->values, bytes);
        break;
    case GRAPH_LINEAR:
        return run_linear(step);
    case GRAPH_ATTENTION:
        return run_attention(step);
    case GRAPH_ADD:
        run_add(step);
        break;
    case GRAPH_MULTIPLY:
        run_multiply(step);
        break;
    case GRAPH_ROTARY:
        run_rotary(step);
        break;
    case GRAPH_SOFTMAX:
    case GRAPH_LAYER_NORM:
    case GRAPH_RMS_NORM:
        run_rows(step);
        break;
    case GRAPH_GELU:
    case GRAPH_GELU_TANH:
    case GRAPH_RELU:
    case GRAPH_SILU:
    case GRAPH_TANH:
        run_activation(step);
        break;
    case GRAPH_POOL_LAST:
        memcpy(step->out->values,
               step->in[0]->values + element_count(step->in[0]) - step->out->width, bytes);
        break;
    case GRAPH_POOL_MEAN:
        run_mean(step);
        break;
    case GRAPH_POOL_FIRST:
    case GRAPH_BOOTSTRAP:
    case GRAPH_KIND_COUNT:
        memcpy(step->out->values, step->in[0]->values, bytes);
        break;
    }
    return STATUS_OK;
}

static Status check_finite(const GraphNode *node, const Matrix *matrix) {
    for (size_t i = 0; i < element_count(matrix); i++)
        if (!isfinite(matrix->values[i]))
            return location_error(node->location, "scale down the input or the weights",
                                  "%s overflows float64", node->name);
    return STATUS_OK;
}

typedef struct {
    Matrix matrix;
    uint32_t last_use; /* the node after which it is freed */
} Slot;

static Status run_nodes(const Graph *graph, const Sequence *input, NodeRanges *observed,
                        Slot *slots) {
    for (uint32_t index = 0; index < graph->node_count; index++)
        for (uint32_t i = 0; i < graph->nodes[index].input_count; i++)
            slots[graph->nodes[index].in[i]].last_use = index;

    for (uint32_t index = 0; index < graph->node_count; index++) {
        const GraphNode *node = &graph->nodes[index];
        Step step = {node, .out = &slots[index].matrix,
                     .observed = observed ? &observed[index] : NULL};
        for (uint32_t i = 0; i < COUNT_OF(step.in); i++)
            step.in[i] = &slots[i < node->input_count ? node->in[i] : 0].matrix;
        *step.out = (Matrix){.rows = node->pooled ? 1 : input->tokens, .width = node->width};
        step.out->values = matrix_allocate(element_count(step.out));
        if (!step.out->values)
            return status_out_of_memory();

        TRY(run_step(&step, input));
        TRY(check_finite(node, step.out));
        if (observed)
            observe_values(step.out->values, element_count(step.out), &step.observed->output);
        for (uint32_t i = 0; i < node->input_count; i++) {
            Slot *operand = &slots[node->in[i]];
            if (operand->last_use == index) {
                free(operand->matrix.values);
                operand->matrix.values = NULL;
            }
        }
    }
    return STATUS_OK;
}

Status graph_check_runnable(const Graph *graph) {
    if (!graph->shape_only)
        return STATUS_OK;
    return location_error(graph->nodes[0].location,
                          "name its weights with: checkpoint \"model.safetensors\"",
                          "this model is shape-only: it compiles, but it cannot run");
}

Status graph_evaluate(const Graph *graph, const Sequence *input, NodeRanges *observed, Arena *arena,
                      Matrix *output) {
    TRY(graph_check_runnable(graph));
    if (input->tokens == 0 || input->tokens > graph->tokens ||
        input->width != graph->nodes[0].width)
        return status_error("the input is [%u, %u], but the model takes 1 to %u tokens of width %u",
                            input->tokens, input->width, graph->tokens, graph->nodes[0].width);
    Slot *slots = calloc(graph->node_count, sizeof *slots);
    if (!slots)
        return status_out_of_memory();
    Status status = run_nodes(graph, input, observed, slots);
    if (!status) {
        *output = slots[graph->node_count - 1].matrix;
        output->values = arena_copy(arena, output->values, element_count(output), sizeof(double));
        status = output->values ? STATUS_OK : status_out_of_memory();
    }
    for (uint32_t index = 0; index < graph->node_count; index++)
        free(slots[index].matrix.values);
    free(slots);
    return status;
}

#include "compiler/graph/margins.h"

#include "compiler/graph/inspect.h"
#include "compiler/graph/interval.h"

/* Outputs and arguments grow by this factor about their centre. */
static const double VALUE_FACTOR = 1.5;
/* The least variance is divided by this, and the greatest multiplied. */
static const double VARIANCE_FACTOR = 2;
/* Each side grows by a share of the span, plus a constant. */
static const double SCORE_SHARE = 0.2, SCORE_CONSTANT = 1;
static const double SOFT_MAXIMUM_SHARE = 0.2, SOFT_MAXIMUM_CONSTANT = 1;
/* Below ENOUGH_SAMPLES every margin grows, up to ONE_SAMPLE_CAUTION times for a single sample. */
static const double ONE_SAMPLE_CAUTION = 2;
/* No interval is narrower than this, nor than this share of its magnitude. */
static const double LEAST_SPAN = 0.01;

static const Interval DEFAULT_INPUT = {-16, 16};

/* For shape-only models. */
static const Interval TYPICAL_VALUE = {-32, 32};
static const Interval TYPICAL_TANH_ARGUMENT = {-8, 8};
static const Interval TYPICAL_VARIANCE = {0.1, 256};
static const Interval TYPICAL_SCORE = {-24, 24};
static const Interval TYPICAL_ROW_MAXIMUM = {-4, 24};

static double caution_for(uint32_t samples) {
    double shortfall = fmax(0, 1 - log(samples) / log(ENOUGH_SAMPLES));
    return 1 + (ONE_SAMPLE_CAUTION - 1) * shortfall;
}

static Interval pad(Interval interval, double amount) {
    return (Interval){interval.low - amount, interval.high + amount};
}

Interval margins_thicken(Interval interval) {
    double least = LEAST_SPAN * fmax(1, interval_magnitude(interval));
    return pad(interval, fmax(0, least - interval_span(interval)) / 2);
}

static Interval widen_values(Interval seen, double caution) {
    return margins_thicken(pad(seen, caution * (VALUE_FACTOR - 1) * interval_span(seen) / 2));
}

/* A row of n times as many scores has a soft maximum about t * log(n) higher. `fewer` and `more`
 * say how many times shorter and longer than any sample a row may be. No soft maximum is
 * below its row's scores. */
static HeadRanges widen_head(const HeadRanges *seen, double caution, double fewer, double more) {
    HeadRanges head;
    head.score =
        pad(seen->score, caution * (SCORE_SHARE * interval_span(seen->score) + SCORE_CONSTANT));
    /* What warmer bands span beyond the coldest comes from the length, which needs no margin. */
    double margin = caution * (SOFT_MAXIMUM_SHARE * interval_span(seen->soft_maximum[0]) +
                               SOFT_MAXIMUM_CONSTANT);
    for (int b = 0; b < GRAPH_TEMPERATURES; b++) {
        Interval band = seen->soft_maximum[b];
        band = pad(band, margin);
        band.low =
            fmax(band.low - ldexp(log(fewer), b), fmin(head.score.low, seen->soft_maximum[b].low));
        band.high += ldexp(log(more), b);
        head.soft_maximum[b] = band;
    }
    return head;
}

void margins_apply(const Calibration *calibration, Graph *graph, uint32_t index) {
    GraphNode *node = &graph->nodes[index];
    const NodeRanges *seen = &calibration->nodes[index];
    NodeRanges *ranges = &node->ranges;
    double caution = caution_for(calibration->samples);

    ranges->output = widen_values(seen->output, caution);
    if (interval_is_proper(seen->argument))
        ranges->argument = widen_values(seen->argument, caution);
    if (graph_is_norm(node->kind)) {
        double factor = pow(VARIANCE_FACTOR, caution);
        ranges->variance = (Interval){seen->variance.low / factor, seen->variance.high * factor};
        Interval normalized = widen_values(interval_around_zero(seen->normalized), caution);
        ranges->normalized = fmin(normalized.high, sqrt(node->width));
    }
    bool over_tokens = node->kind == GRAPH_ATTENTION;
    double fewer = over_tokens && !node->causal ? calibration->shortest : 1;
    double more = over_tokens ? fmax(1, (double)graph->tokens / calibration->longest) : 1;
    for (uint32_t h = 0; h < graph_head_count(node); h++)
        ranges->heads[h] = widen_head(&seen->heads[h], caution, fewer, more);
}

Interval default_input_range(void) {
    return DEFAULT_INPUT;
}

void assume_typical_ranges(Graph *graph, uint32_t index) {
    GraphNode *node = &graph->nodes[index];
    NodeRanges *ranges = &node->ranges;
    ranges->output = node->kind == GRAPH_INPUT ? DEFAULT_INPUT : TYPICAL_VALUE;
    ranges->argument = node->kind == GRAPH_TANH ? TYPICAL_TANH_ARGUMENT : TYPICAL_VALUE;
    ranges->variance = TYPICAL_VARIANCE;
    ranges->normalized = sqrt(node->width);
    double row_length = node->kind == GRAPH_ATTENTION ? graph->tokens : node->width;
    for (uint32_t h = 0; h < graph_head_count(node); h++) {
        ranges->heads[h].score = TYPICAL_SCORE;
        for (int b = 0; b < GRAPH_TEMPERATURES; b++)
            ranges->heads[h].soft_maximum[b] = (Interval){
                TYPICAL_ROW_MAXIMUM.low, TYPICAL_ROW_MAXIMUM.high + ldexp(log(row_length), b)};
    }
}

#include "compiler/graph/calibrate.h"

#include "base/integers.h"
#include "base/parallel.h"
#include "base/units.h"
#include "compiler/graph/evaluate.h"
#include "compiler/graph/inspect.h"
#include "compiler/graph/interval.h"

enum {
    PROGRESS_SECONDS = 10
};

Status observations_create(Arena *arena, const Graph *graph, NodeRanges **observed) {
    ARENA_NEW(arena, *observed, graph->node_count);
    for (uint32_t index = 0; index < graph->node_count; index++) {
        NodeRanges *ranges = &(*observed)[index];
        ranges->output = ranges->argument = ranges->variance = INTERVAL_EMPTY;
        uint32_t heads = graph_head_count(&graph->nodes[index]);
        ARENA_NEW(arena, ranges->heads, heads);
        for (HeadRanges *head = ranges->heads; head < ranges->heads + heads; head++) {
            head->score = INTERVAL_EMPTY;
            for (uint32_t b = 0; b < GRAPH_TEMPERATURES; b++)
                head->soft_maximum[b] = INTERVAL_EMPTY;
        }
    }
    return STATUS_OK;
}

static void merge_node(const GraphNode *node, const NodeRanges *from, NodeRanges *into) {
    into->output = interval_hull(into->output, from->output);
    into->argument = interval_hull(into->argument, from->argument);
    into->variance = interval_hull(into->variance, from->variance);
    into->normalized = fmax(into->normalized, from->normalized);
    for (uint32_t h = 0; h < graph_head_count(node); h++) {
        HeadRanges *head = &into->heads[h];
        head->score = interval_hull(head->score, from->heads[h].score);
        for (uint32_t b = 0; b < GRAPH_TEMPERATURES; b++)
            head->soft_maximum[b] =
                interval_hull(head->soft_maximum[b], from->heads[h].soft_maximum[b]);
    }
}

typedef struct {
    const Graph *graph;
    const Inputs *inputs;
    size_t *chosen;
    uint32_t count;
    NodeRanges **observed; /* by worker */
    FILE *progress;
    double started, reported; /* touched by worker 0 only */
} Survey;

static void report_progress(Survey *survey, size_t done) {
    double now = clock_seconds();
    if (now - survey->reported < PROGRESS_SECONDS)
        return;
    survey->reported = now;
    double left = (now - survey->started) * (double)(survey->count - done) / (double)done;
    fprintf(survey->progress, "%zu of %u samples, about %s left\n", done, survey->count,
            human_seconds(left).text);
}

static Status observe_sample(void *context, uint32_t worker, size_t position) {
    Survey *survey = context;
    size_t index = survey->chosen[position];
    Arena arena = {0};
    Sequence sequence;
    Matrix output;
    Status status = inputs_get(survey->inputs, index, &arena, &sequence);
    if (!status)
        status = status_context(
            graph_evaluate(survey->graph, &sequence, survey->observed[worker], &arena, &output),
            "%s", inputs_name(survey->inputs, index));
    arena_release(&arena);
    if (worker == 0 && survey->progress)
        report_progress(survey, position + 1);
    return status;
}

static Status choose_samples(Arena *arena, uint32_t limit, Survey *survey,
                             Calibration *calibration) {
    size_t count = inputs_count(survey->inputs);
    uint32_t *lengths;
    ARENA_NEW(arena, lengths, count);
    for (size_t i = 0; i < count; i++)
        lengths[i] = inputs_tokens(survey->inputs, i);
    TRY(calibration_choose(arena, lengths, count, limit, &survey->chosen, &survey->count));

    *calibration = (Calibration){.samples = survey->count, .shortest = UINT32_MAX};
    for (uint32_t i = 0; i < survey->count; i++) {
        calibration->shortest = min_u32(calibration->shortest, lengths[survey->chosen[i]]);
        calibration->longest = max_u32(calibration->longest, lengths[survey->chosen[i]]);
    }
    return STATUS_OK;
}

Status graph_calibrate(Arena *arena, const Graph *graph, const Inputs *inputs, uint32_t limit,
                       FILE *progress, Calibration *calibration) {
    Survey survey = {.graph = graph, .inputs = inputs, .progress = progress};
    survey.started = survey.reported = clock_seconds();
    TRY(choose_samples(arena, limit, &survey, calibration));

    uint32_t workers = parallel_workers();
    ARENA_NEW(arena, survey.observed, workers);
    for (uint32_t worker = 0; worker < workers; worker++)
        TRY(observations_create(arena, graph, &survey.observed[worker]));
    TRY(parallel_for(survey.count, workers, observe_sample, &survey));

    calibration->nodes = survey.observed[0];
    for (uint32_t worker = 1; worker < workers; worker++)
        for (uint32_t i = 0; i < graph->node_count; i++)
            merge_node(&graph->nodes[i], &survey.observed[worker][i], &calibration->nodes[i]);
    return STATUS_OK;
}

#include "tests/e2e/subject.h"

#include "base/integers.h"
#include "compiler/graph/inspect.h"
#include "compiler/graph/ranges.h"
#include "compiler/he/evaluate.h"
#include "compiler/report.h"
#include "runtime/trial.h"
#include "tests/support/random.h"

enum {
    CALIBRATION_SAMPLES = 100
};

static void *allocate(Arena *arena, size_t count, size_t size) {
    void *memory = arena_alloc(arena, count, size);
    assert_non_null(memory);
    return memory;
}

static double matrix_entry(TestRandom *random, Weights weights, uint32_t row, uint32_t column,
                           uint32_t columns) {
    if (weights == WEIGHTS_IDENTITY)
        return row == column;
    bool pruned = row % 3 == 1 || column % 4 == 2 || random_below(random, 4);
    if (weights == WEIGHTS_ZERO || (weights == WEIGHTS_PRUNED && pruned))
        return 0;
    return random_normal(random) / sqrt(columns);
}

static void fill_weights(Model *model, TestRandom *random, Weights weights) {
    Graph *graph = &model->graph;
    for (GraphNode *node = graph->nodes; node < graph->nodes + graph->node_count; node++) {
        bool linear = node->kind == GRAPH_LINEAR;
        if (!linear && !graph_is_norm(node->kind))
            continue;
        uint32_t columns = linear ? graph->nodes[node->in[0]].width : 1;
        float *weight = allocate(&model->arena, (size_t)node->width * columns, sizeof(float));
        float *bias = allocate(&model->arena, node->width, sizeof(float));
        for (uint32_t i = 0; i < node->width * columns; i++)
            weight[i] =
                (float)(linear ? matrix_entry(random, weights, i / columns, i % columns, columns)
                               : random_uniform(random, 0.5, 1.5));
        for (uint32_t i = 0; weights == WEIGHTS_RANDOM && i < node->width; i++)
            bias[i] = (float)random_uniform(random, -0.5, 0.5);
        node->weight = weight;
        node->bias = bias;
    }
    graph->shape_only = false;
}

static Sequence random_text(Model *model, TestRandom *random, uint32_t tokens, bool with_ends) {
    Interval range = model->declared[0].output;
    uint32_t width = model->graph.nodes[0].width, count = tokens * width;
    double *values = allocate(&model->arena, count, sizeof *values);
    for (uint32_t i = 0; i < count; i++)
        values[i] = random_uniform(random, range.low, range.high);
    if (with_ends) {
        values[0] = range.low;
        values[count - 1] = range.high;
    }
    return (Sequence){tokens, width, values, NULL};
}

static void observe_samples(Model *model, TestRandom *random, NodeRanges *observed) {
    for (uint32_t i = 0; i < CALIBRATION_SAMPLES; i++) {
        Sequence text = random_text(model, random, 1 + i % model->graph.tokens, false);
        Matrix output;
        assert_ok(graph_evaluate(&model->graph, &text, observed, &model->arena, &output));
    }
}

void subject_create(Recipe recipe, Subject *out) {
    Model *model = &out->model;
    TestRandom random = {recipe.seed};
    out->source = recipe.source;
    load_source(recipe.source, model);
    assert_true(model->declared[0].has_output);
    fill_weights(model, &random, recipe.weights);

    uint32_t longest = model->graph.tokens;
    const uint32_t lengths[SUBJECT_TEXTS] = {longest, 1, max_u32(longest - 1, 1)};
    Calibration calibration = {CALIBRATION_SAMPLES, 1, longest, NULL};
    assert_ok(observations_create(&model->arena, &model->graph, &calibration.nodes));
    for (uint32_t i = 0; i < SUBJECT_TEXTS; i++) {
        out->texts[i] = random_text(model, &random, lengths[i], i == 0);
        assert_ok(graph_evaluate(&model->graph, &out->texts[i], calibration.nodes, &model->arena,
                                 &out->exact[i]));
    }
    if (!recipe.uncalibrated)
        observe_samples(model, &random, calibration.nodes);
    assert_ok(graph_resolve_ranges(model, recipe.uncalibrated ? NULL : &calibration));
}

void subject_release(Subject *subject) {
    model_release(&subject->model);
}

static Status in_context(Status status, const Subject *subject, const CompileOptions *options) {
    return status_context(status, "%s--devices %u --strategy %s --batch %u, hoisting %d%s",
                          subject->source, options->devices, STRATEGY_NAMES[options->strategy],
                          options->batch, options->hoisting,
                          options->no_reorder ? ", --no-reorder" : "");
}

void subject_compile(const Subject *subject, CompileOptions options, Compilation *out) {
    options.params = options.params ? options.params : "toy";
    options.insecure = true;
    assert_ok(in_context(compile(&subject->model, &options, STAGE_PLAN, out), subject, &options));
}

/* Adds to `squares`, unless it is NULL, the mean of the squared errors. */
static Status compare(const Matrix *exact, const double *values, double tolerance, const char *how,
                      double *squares) {
    uint32_t count = exact->rows * exact->width, worst = 0;
    for (uint32_t i = 0; i < count; i++) {
        double error = fabs(values[i] - exact->values[i]);
        if (isnan(error) || error > fabs(values[worst] - exact->values[worst]))
            worst = i;
        if (squares)
            *squares += error * error / count;
    }
    if (fabs(values[worst] - exact->values[worst]) <= tolerance)
        return STATUS_OK;
    return status_error("%s, row %u of %u, feature %u is %.9g and not %.9g within %g", how,
                        worst / exact->width, exact->rows, worst % exact->width, values[worst],
                        exact->values[worst], tolerance);
}

static Status evaluate_text(HeEvaluator *evaluator, const Sequence *text, const Matrix *exact,
                            double tolerance) {
    double *values = allocate(scratch_arena(), (size_t)exact->rows * exact->width, sizeof *values);
    Status out_of_range;
    TRY(he_evaluate(evaluator, text, values, &out_of_range));
    TRY(out_of_range);
    return compare(exact, values, tolerance, "in the clear", NULL);
}

void check_clear(const Subject *subject, const Compilation *compilation, double tolerance) {
    HeEvaluator *evaluator;
    Status status = he_evaluator_create(&compilation->he, &evaluator);
    for (uint32_t i = 0; i < SUBJECT_TEXTS && !status; i++)
        status = evaluate_text(evaluator, &subject->texts[i], &subject->exact[i], tolerance);
    he_evaluator_destroy(evaluator);
    assert_ok(in_context(status, subject, &compilation->options));
}

static void check_counts(Compilation *compilation, const RunStats *stats, uint32_t batches) {
    Report report;
    assert_ok(report_create(compilation, &report));
    assert_int_equal(stats->device_count, compilation->options.devices);
    uint64_t sent = 0, listed = 0;
    for (uint32_t i = 0; i < stats->device_count; i++) {
        sent += stats->devices[i].sent_bytes;
        assert_int_equal(stats->devices[i].peak_bytes,
                         device_peak_bytes(&compilation->statistics.devices[i]));
    }
    for (int purpose = 0; purpose < PURPOSE_COUNT; purpose++)
        listed += report.total.purpose_bytes[purpose];
    assert_int_equal(sent, batches * report.total.counts.sent_bytes);
    assert_int_equal(sent, batches * listed);
}

double check_encrypted(const Subject *subject, Compilation *compilation, uint32_t text_count,
                       double tolerance) {
    const Plan *plan = &compilation->poly.plan;
    Answer answers[SUBJECT_TEXTS];
    RunStats stats;
    double squares = 0;
    Status status =
        trial_run(&compilation->arena, plan, &(RunOptions){.threads = 1, .poison = true},
                  subject->texts, text_count, answers, &stats);
    for (uint32_t i = 0; i < text_count && !status; i++) {
        assert_int_equal(answers[i].rows, subject->exact[i].rows);
        assert_int_equal(answers[i].width, subject->exact[i].width);
        status = compare(&subject->exact[i], answers[i].values, tolerance, "encrypted", &squares);
    }
    assert_ok(in_context(status, subject, &compilation->options));
    check_counts(compilation, &stats, ceil_div(text_count, plan->packing.layout.batch));
    return sqrt(squares / text_count);
}

void check_recipe(Recipe recipe, CompileOptions options, double tolerance) {
    Subject subject;
    Compilation compilation;
    subject_create(recipe, &subject);
    subject_compile(&subject, options, &compilation);
    check_clear(&subject, &compilation, tolerance);
    check_encrypted(&subject, &compilation, SUBJECT_TEXTS, tolerance);
    compilation_release(&compilation);
    subject_release(&subject);
}

#include "base/inputs.h"
#include "base/parallel.h"
#include "base/result.h"
#include "compiler/cli/commands.h"
#include "compiler/graph/evaluate.h"
#include "compiler/he/evaluate.h"
#include "compiler/search.h"

enum {
    AT_GRAPH,
    AT_HE
};

enum {
    INPUTS_A_WORKER = 16 /* in one round, after which the results are printed in order */
};

typedef struct {
    const char *path;
    InputOptions inputs;
    uint32_t level, tokens;
    bool json;
    CompileFlags compile;
} Request;

typedef struct {
    Arena arena;
    Sequence sequence;
    Matrix output;
    Status out_of_range;
    bool finished;
} Answer;

typedef struct {
    const Model *model;
    const Inputs *inputs;
    bool json;
    uint32_t workers;
    HeEvaluator **evaluators; /* one a worker; NULL for exact evaluation */
    Answer *answers;          /* of this round */
    size_t first;             /* the input of answers[0] */
    size_t out_of_range;
} Evaluation;

static Status evaluate_packed(HeEvaluator *evaluator, const Graph *graph, Answer *answer) {
    const GraphNode *last = &graph->nodes[graph->node_count - 1];
    Matrix *output = &answer->output;
    *output = (Matrix){.rows = last->pooled ? 1 : answer->sequence.tokens, .width = last->width};
    ARENA_NEW(&answer->arena, output->values, (size_t)output->rows * output->width);
    return he_evaluate(evaluator, &answer->sequence, output->values, &answer->out_of_range);
}

static Status answer_input(void *context, uint32_t worker, size_t position) {
    const Evaluation *evaluation = context;
    const Graph *graph = &evaluation->model->graph;
    Answer *answer = &evaluation->answers[position];
    size_t index = evaluation->first + position;
    TRY(inputs_get(evaluation->inputs, index, &answer->arena, &answer->sequence));
    Status status =
        evaluation->evaluators
            ? evaluate_packed(evaluation->evaluators[worker], graph, answer)
            : graph_evaluate(graph, &answer->sequence, NULL, &answer->arena, &answer->output);
    answer->finished = !status;
    return status_context(status, "%s", inputs_name(evaluation->inputs, index));
}

static void print_answer(Evaluation *evaluation, size_t position) {
    const Answer *answer = &evaluation->answers[position];
    if (answer->out_of_range) {
        evaluation->out_of_range++;
        fflush(stdout);
        fprintf(stderr, "aegisc: %s: %s\n",
                inputs_name(evaluation->inputs, evaluation->first + position),
                status_message(answer->out_of_range));
    }
    Result result = {.values = answer->output.values,
                     .rows = answer->output.rows,
                     .width = answer->output.width,
                     .labels = evaluation->model->labels,
                     .ids = answer->sequence.ids,
                     .id_count = answer->sequence.tokens};
    result_print(stdout, &result, evaluation->json);
}

static Status run_round(Evaluation *evaluation, size_t count) {
    Status status = parallel_for(count, evaluation->workers, answer_input, evaluation);
    for (size_t i = 0; i < count && evaluation->answers[i].finished; i++)
        print_answer(evaluation, i);
    for (Answer *answer = evaluation->answers; answer < evaluation->answers + count; answer++) {
        status_free(answer->out_of_range);
        arena_release(&answer->arena);
        *answer = (Answer){0};
    }
    return status;
}

/* Stops early once standard output fails, which cli_finish then reports. */
static Status run_rounds(Evaluation *evaluation, Arena *arena) {
    size_t total = inputs_count(evaluation->inputs), round = INPUTS_A_WORKER * evaluation->workers;
    ARENA_NEW(arena, evaluation->answers, round);
    for (; evaluation->first < total && fflush(stdout) == 0; evaluation->first += round) {
        size_t left = total - evaluation->first;
        TRY(run_round(evaluation, left < round ? left : round));
    }
    if (evaluation->out_of_range > 0)
        return status_error("%zu of %zu inputs left a range, so their results cannot be trusted",
                            evaluation->out_of_range, total);
    return STATUS_OK;
}

static Status run_packed(Evaluation *evaluation, Model *model, const CompileOptions *options) {
    TRY(model_resolve_ranges(model));
    ARENA_NEW(&model->arena, evaluation->evaluators, evaluation->workers);
    Compilation compilation;
    CompileOptions settled = settled_options(model, *options);
    Status status = compile(model, &settled, STAGE_HE, &compilation);
    uint32_t created = 0;
    while (!status && created < evaluation->workers) {
        status = he_evaluator_create(&compilation.he, &evaluation->evaluators[created]);
        created += !status;
    }
    if (!status)
        status = run_rounds(evaluation, &model->arena);
    while (created > 0)
        he_evaluator_destroy(evaluation->evaluators[--created]);
    compilation_release(&compilation);
    return status;
}

static Status evaluate(Model *model, const Request *request) {
    const Graph *graph = &model->graph;
    TRY(graph_check_runnable(graph));
    Evaluation evaluation = {.model = model, .json = request->json, .workers = parallel_workers()};
    TRY(inputs_open(&model->arena, &request->inputs, &model->embedding, graph->nodes[0].width,
                    graph->tokens, &evaluation.inputs));
    size_t count = inputs_count(evaluation.inputs), truncated = inputs_truncated(evaluation.inputs);
    if (truncated > 0)
        fprintf(stderr, "note: truncated %zu of the %zu inputs to %u tokens\n", truncated, count,
                graph->tokens);
    if (count < evaluation.workers)
        evaluation.workers = (uint32_t)count;
    if (request->level == AT_GRAPH)
        return run_rounds(&evaluation, &model->arena);
    CompileOptions options = compile_flags_options(&request->compile);
    return run_packed(&evaluation, model, &options);
}

int command_eval(int argc, char **argv) {
    static const char *const LEVELS[] = {[AT_GRAPH] = "graph", [AT_HE] = "he", NULL};
    Request request = {0};
    const Option options[] = {
        MODEL_OPTION(&request.path),
        INPUT_OPTIONS(&request.inputs),
        {.name = "--at",
         .choice = &request.level,
         .choices = LEVELS,
         .help =
             "graph (the default) is exact; he is packed and approximated, with modelled noise"},
        {.name = "--json", .flag = &request.json, .help = "print one JSON object a line"},
        TOKENS_OVERRIDE(&request.tokens),
        COMPILE_OPTIONS(&request.compile),
    };
    const Command command = {
        .name = "aegisc eval",
        .summary = "Runs a model in the clear.",
        .options = options,
        .option_count = COUNT_OF(options),
        .notes = "The options from --params on matter only with --at he. There, an input that "
                 "leaves a range is\nnamed on standard error, and the exit status is 1.",
    };
    int exit_status;
    if (!cli_parse(&command, argc, argv, &exit_status))
        return exit_status;
    Status status = input_options_check(&request.inputs);
    if (status)
        return cli_usage_error(command.name, status);

    Model model;
    status = model_load(request.path, request.tokens, &model);
    if (!status)
        status = evaluate(&model, &request);
    model_release(&model);
    return cli_finish(command.name, status);
}

#include "compiler/graph/calibrate.h"

#include "base/output.h"
#include "compiler/cli/commands.h"
#include "compiler/graph/evaluate.h"
#include "compiler/graph/margins.h"
#include "compiler/graph/ranges_file.h"

enum {
    DEFAULT_LIMIT = 2000
};

static void print_notes(const Model *model, const Inputs *inputs, uint32_t limit) {
    size_t count = inputs_count(inputs);
    if (inputs_truncated(inputs) > 0)
        fprintf(stderr, "note: truncated %zu of the %zu samples to %u tokens\n",
                inputs_truncated(inputs), count, model->graph.tokens);
    if (count > limit)
        fprintf(stderr,
                "note: using %u of the %zu samples, of all lengths but favouring long "
                "ones; --limit sets how many\n",
                limit, count);
    if (count < ENOUGH_SAMPLES || limit < ENOUGH_SAMPLES)
        fprintf(stderr,
                "note: with fewer than %d samples the margins are wider, and an unlike "
                "input may still pass them\n",
                ENOUGH_SAMPLES);
}

static Status calibrate(Model *model, const InputOptions *samples, uint32_t limit) {
    const Graph *graph = &model->graph;
    TRY(graph_check_runnable(graph));
    const char *path = ranges_file_path(&model->arena, model->path);
    if (!path)
        return status_out_of_memory();
    TRY(output_check(path, OUTPUT_DEFAULT));

    const Inputs *inputs;
    TRY(inputs_open(&model->arena, samples, &model->embedding, graph->nodes[0].width, graph->tokens,
                    &inputs));
    print_notes(model, inputs, limit);
    Calibration calibration;
    TRY(graph_calibrate(&model->arena, graph, inputs, limit, stderr, &calibration));
    TRY(ranges_file_write(path, model, &calibration, stderr));
    fprintf(stderr, "wrote %s from %u sample%s of %u to %u tokens\n", path, calibration.samples,
            calibration.samples == 1 ? "" : "s", calibration.shortest, calibration.longest);
    return STATUS_OK;
}

int command_calibrate(int argc, char **argv) {
    const char *path = NULL;
    InputOptions samples = {.truncate = true};
    uint32_t tokens = 0, limit = DEFAULT_LIMIT;
    const Option options[] = {
        MODEL_OPTION(&path),
        {.name = "--samples",
         .value_name = "FILE",
         .text = &samples.samples,
         .help = "a .txt file with one text a line; a TSV, CSV or JSON Lines table with a "
                 "'sentence' or 'text' column; or a folder of .npy files"},
        {.name = "--ids",
         .value_name = "FILE",
         .text = &samples.ids,
         .help = "in place of --samples: token ids, with the list of one sample a line"},
        {.name = "--limit",
         .value_name = "N",
         .integer = &limit,
         .low = 1,
         .high = UINT32_MAX,
         .help = "the most samples to run (default: 2000)"},
        TOKENS_OVERRIDE(&tokens),
    };
    const Command command = {
        .name = "aegisc calibrate",
        .summary = "Runs samples in the clear, and records the values that they reach.",
        .options = options,
        .option_count = COUNT_OF(options),
        .notes = "Writes MODEL.ranges.yaml, which compiling finds by itself. Use samples like the "
                 "real inputs.",
    };
    int exit_status;
    if (!cli_parse(&command, argc, argv, &exit_status))
        return exit_status;
    if (!samples.samples == !samples.ids)
        return cli_usage_error(command.name,
                               status_error("give either --samples FILE or --ids FILE"));

    Model model;
    Status status = model_load(path, tokens, &model);
    if (!status)
        status = calibrate(&model, &samples, limit);
    model_release(&model);
    return cli_finish(command.name, status);
}

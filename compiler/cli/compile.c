#include <string.h>

#include "base/output.h"
#include "base/overwrite.h"
#include "base/path.h"
#include "compiler/cli/commands.h"
#include "compiler/fit.h"
#include "compiler/graph/inspect.h"
#include "compiler/graph/ranges_file.h"
#include "compiler/report.h"
#include "compiler/search.h"
#include "dsl/parse.h"
#include "plans/plan_file.h"

enum {
    EMIT_AST,
    EMIT_GRAPH,
    EMIT_HE,
    EMIT_GROUPS,
    EMIT_POLY,
    EMIT_SCHEDULE,
    EMIT_NOTHING
};

typedef struct {
    const char *model, *plan, *client, *report;
    uint32_t tokens, emit;
    CompileFlags compile;
} Request;

static Status check_usage(const Request *request) {
    if (request->emit != EMIT_NOTHING && (request->plan || request->report))
        return status_error("--emit prints a dump and writes no file; leave out -o and --report");
    if (request->emit == EMIT_NOTHING && !request->plan && !request->report)
        return status_error("give -o NAME.plan, --report FILE.json or --emit");
    if (request->plan && (path_has_extension(request->plan, ".client") ||
                          path_has_extension(request->plan, ".aegis")))
        return status_error("-o names the plan, as in NAME.plan, and cannot end in %s",
                            path_extension(request->plan));
    if (request->plan && output_is_in_place(request->plan))
        return status_error("-o must name a file, since NAME.client goes beside it; to compile "
                            "without keeping the plan, give --report instead");
    return STATUS_OK;
}

static Status emit_ast(const char *path) {
    Arena arena = {0};
    const Ast *program;
    Status status = dsl_parse_file(&arena, path, &program);
    if (!status)
        ast_dump(program, stdout);
    arena_release(&arena);
    return status;
}

/* The structure is worth seeing before the model has ranges. */
static void emit_graph(Model *model) {
    Status unresolved = model_resolve_ranges(model);
    graph_dump(&model->graph, !unresolved, stdout);
    if (unresolved) {
        const char *message = status_message(unresolved);
        fflush(stdout);
        fprintf(stderr, "note: the dump has no ranges, because of: %.*s\n",
                (int)strcspn(message, "\n"), message);
    }
    status_free(unresolved);
}

static Status name_client_file(Arena *arena, Request *request) {
    if (!request->plan)
        return STATUS_OK;
    request->client = path_has_extension(request->plan, ".plan")
                          ? path_with_extension(arena, request->plan, ".client")
                          : arena_format(arena, "%s.client", request->plan);
    return request->client ? STATUS_OK : status_out_of_memory();
}

/* NULL for what looks like a preset's name. */
static const char *as_file(const char *name) {
    return name && strpbrk(name, "./") ? name : NULL;
}

/* Before the long work, so that a wrong path costs nothing. */
static Status check_outputs(Model *model, const Request *request) {
    const char *ranges = ranges_file_path(&model->arena, model->path);
    if (!ranges)
        return status_out_of_memory();
    const CompileOptions *options = &request->compile.options;
    const char *const inputs[] = {model->path, ranges, as_file(options->params),
                                  as_file(options->target)};
    const char *const outputs[] = {request->plan, request->client, request->report};
    for (size_t i = 0; i < COUNT_OF(outputs); i++) {
        if (!outputs[i])
            continue;
        TRY(overwrite_check(outputs[i], inputs, COUNT_OF(inputs)));
        TRY(overwrite_check(outputs[i], model->files, model->file_count));
        TRY(overwrite_check(outputs[i], outputs, i));
    }
    return STATUS_OK;
}

static Status write_outputs(Compilation *compilation, const Request *request) {
    Report report;
    TRY(report_create(compilation, &report));
    report_print_summary(&report, stderr);
    if (request->plan) {
        TRY(plan_write(&compilation->poly.plan, request->plan));
        TRY(client_file_write(&compilation->client, request->client));
        fprintf(stderr, "wrote %s for the server and %s for the client\n", request->plan,
                request->client);
    }
    return request->report ? report_write(&report, request->report) : STATUS_OK;
}

static Status deliver(const Model *model, const Request *request, Compilation *compilation) {
    CompileOptions options = compile_flags_options(&request->compile);
    if (request->emit < EMIT_SCHEDULE)
        options = settled_options(model, options);
    switch (request->emit) {
    case EMIT_HE:
        TRY(compile(model, &options, STAGE_HE, compilation));
        he_dump(&compilation->he, stdout);
        return STATUS_OK;
    case EMIT_GROUPS:
        TRY(compile(model, &options, STAGE_PLACEMENT, compilation));
        placement_dump(&compilation->placement, stdout);
        return STATUS_OK;
    case EMIT_POLY:
        TRY(compile(model, &options, STAGE_POLY, compilation));
        poly_dump(&compilation->poly, stdout);
        return STATUS_OK;
    case EMIT_SCHEDULE:
        options.insecure = true; /* nothing is written */
        TRY(compile_to_fit(model, &options, compilation));
        poly_dump(&compilation->poly, stdout);
        return STATUS_OK;
    default:
        TRY(compile_to_fit(model, &options, compilation));
        return write_outputs(compilation, request);
    }
}

static Status compile_model(Model *model, Request *request) {
    if (request->emit == EMIT_GRAPH) {
        emit_graph(model);
        return STATUS_OK;
    }
    TRY(name_client_file(&model->arena, request));
    TRY(check_outputs(model, request));
    TRY(model_resolve_ranges(model));
    if (model->graph.shape_only)
        fputs("note: the model is shape-only, so its ranges are typical ones and its plan cannot "
              "run\n",
              stderr);

    Compilation compilation;
    Status status = deliver(model, request, &compilation);
    compilation_release(&compilation);
    return status;
}

static Status run_request(Request *request) {
    if (request->emit == EMIT_AST)
        return emit_ast(request->model);
    Model model;
    TRY(model_load(request->model, request->tokens, &model));
    Status status = compile_model(&model, request);
    model_release(&model);
    return status;
}

int command_compile(int argc, char **argv) {
    static const char *const DUMPS[] = {
        [EMIT_AST] = "ast",       [EMIT_GRAPH] = "graph", [EMIT_HE] = "he",
        [EMIT_GROUPS] = "groups", [EMIT_POLY] = "poly",   [EMIT_SCHEDULE] = "schedule",
        [EMIT_NOTHING] = NULL};
    Request request = {.emit = EMIT_NOTHING};
    const Option options[] = {
        MODEL_OPTION(&request.model),
        {.name = "--output",
         .letter = 'o',
         .value_name = "NAME.plan",
         .text = &request.plan,
         .help = "write the server's plan here, and NAME.client beside it"},
        {.name = "--report",
         .value_name = "FILE.json",
         .text = &request.report,
         .help = "write what the plan will cost; as tables if the name ends in .txt"},
        {.name = "--step-layers",
         .flag = &request.compile.options.step_layers,
         .help = "report and trace each step of each operation as a layer of its own"},
        {.name = "--emit",
         .choice = &request.emit,
         .choices = DUMPS,
         .help = "print a stage of the compiler instead"},
        TOKENS_OVERRIDE(&request.tokens),
        COMPILE_OPTIONS(&request.compile),
    };
    const Command command = {
        .name = "aegisc",
        .summary = "Compiles a model to a plan that runs on encrypted input.",
        .options = options,
        .option_count = COUNT_OF(options),
        .notes =
            "Options override what the model file says. The other commands, each with --help:\n"
            "  aegisc import FOLDER -o MODEL.aegis          from a Hugging Face folder\n"
            "  aegisc calibrate MODEL.aegis --samples FILE  records the ranges of its values\n"
            "  aegisc eval MODEL.aegis --text TEXT          runs it in the clear",
    };
    int exit_status;
    if (!cli_parse(&command, argc, argv, &exit_status))
        return exit_status;
    Status usage = check_usage(&request);
    if (usage)
        return cli_usage_error(command.name, usage);
    return cli_finish(command.name, run_request(&request));
}

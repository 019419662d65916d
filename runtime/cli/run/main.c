/* aegis-run: the server, and a way to try a plan. */
#include <stdlib.h>
#include <string.h>

#include "base/cli.h"
#include "base/integers.h"
#include "base/units.h"
#include "plans/disassemble.h"
#include "plans/plan_file.h"
#include "plans/security.h"
#include "runtime/cli/checks.h"
#include "runtime/cli/run/modes.h"
#include "runtime/cli/run/stats.h"
#include "runtime/server.h"

static const char PROGRAM[] = "aegis-run";

static const char NOTES[] =
    "Give one of these:\n"
    "  --keys, --in and --out        answer a client's request\n"
    "  --text, --texts or --input    try the plan with throw-away keys; needs NAME.client\n"
    "  --verify or --disassemble     inspect the plan\n"
    "\n"
    "Environment:\n"
    "  AEGIS_PROFILE=1               print the time by opcode and by routine\n"
    "  AEGIS_POISON=1                fill the arenas with junk before each batch\n"
    "  AEGIS_KERNELS=NAME            force portable, avx2, avx512 or avx512-ifma";

enum {
    BACKEND_AUTO,
    BACKEND_CPU,
    BACKEND_CUDA
};

static const char *const BACKENDS[] = {"auto", "cpu", "cuda", NULL};

typedef struct {
    const char *plan, *stats;
    ServePaths paths;
    InputOptions inputs;
    uint32_t backend, threads;
    bool json, verify, disassemble;
} Arguments;

static bool parse(int argc, char **argv, Arguments *out, int *exit_status) {
    const Option options[] = {
        {.name = "NAME.plan", .required = true, .text = &out->plan, .help = "a compiled model"},
        {.name = "--keys",
         .value_name = "eval.keys",
         .text = &out->paths.keys,
         .help = "the client's evaluation keys"},
        {.name = "--in",
         .value_name = "request.ct",
         .text = &out->paths.request,
         .help = "the client's request"},
        {.name = "--out",
         .letter = 'o',
         .value_name = "response.ct",
         .text = &out->paths.response,
         .help = "where the response goes"},
        INPUT_OPTIONS(&out->inputs),
        {.name = "--json", .flag = &out->json, .help = "print each answer as a line of JSON"},
        {.name = "--backend",
         .choice = &out->backend,
         .choices = BACKENDS,
         .help = "where to compute; auto takes the CPU"},
        {.name = "--threads",
         .value_name = "N",
         .integer = &out->threads,
         .low = 1,
         .high = THREAD_POOL_MAX_SIZE,
         .help = "threads for each device; by default the devices share all cores"},
        {.name = "--stats",
         .value_name = "FILE.json",
         .text = &out->stats,
         .help = "write the times, memory and traffic that the run counted"},
        {.name = "--verify", .flag = &out->verify, .help = "check the plan and stop"},
        {.name = "--disassemble", .flag = &out->disassemble, .help = "list the plan and stop"},
    };
    const Command command = {PROGRAM, "Runs a compiled model on encrypted input.", options,
                             COUNT_OF(options), NOTES};
    return cli_parse(&command, argc, argv, exit_status);
}

static Status check_usage(const Arguments *arguments) {
    const ServePaths *paths = &arguments->paths;
    bool serving = paths->keys || paths->request || paths->response;
    bool trying = input_options_given(&arguments->inputs);
    if (serving + trying + arguments->verify + arguments->disassemble != 1)
        return status_error("give exactly one of: --keys with --in and --out; an input (--text, "
                            "--texts or --input); --verify; --disassemble");
    if (serving && !(paths->keys && paths->request && paths->response))
        return status_error("a request needs all of --keys, --in and --out");
    if (!trying && (arguments->json || arguments->inputs.truncate))
        return status_error("--json and --truncate go with --text, --texts or --input");
    if (!trying && !serving && arguments->stats)
        return status_error("--stats counts a run, and goes with neither --verify nor "
                            "--disassemble");
    return trying ? input_options_check(&arguments->inputs) : STATUS_OK;
}

static bool switched_on(const char *variable) {
    const char *value = getenv(variable);
    return value && *value && strcmp(value, "0") != 0;
}

static Status check_outputs(const Arguments *arguments) {
    const char *response = arguments->paths.response;
    const char *const inputs[] = {arguments->plan, arguments->paths.keys, arguments->paths.request,
                                  arguments->inputs.texts, arguments->inputs.input};
    if (response && arguments->stats && strcmp(response, arguments->stats) == 0)
        return status_error("--out and --stats both name %s; choose two names", response);
    if (response)
        TRY(check_output_path(response, inputs, COUNT_OF(inputs)));
    if (arguments->stats)
        TRY(check_output_path(arguments->stats, inputs, COUNT_OF(inputs)));
    return STATUS_OK;
}

static Status execute(Arena *arena, const Arguments *arguments, const Plan *plan) {
    TRY(status_context(server_check_plan(plan), "%s", arguments->plan));
    TRY(check_outputs(arguments));
    RunOptions options = {.threads = arguments->threads,
                          .progress = stderr,
                          .profile = switched_on("AEGIS_PROFILE") ? stderr : NULL,
                          .poison = switched_on("AEGIS_POISON")};
    RunStats stats;
    if (arguments->paths.request)
        TRY(serve_request(plan, &options, &arguments->paths, &stats));
    else
        TRY(try_inputs(arena, plan, arguments->plan, &options, &arguments->inputs, arguments->json,
                       &stats));
    fprintf(stderr, "evaluated in %s, after %s of set-up\n", human_seconds(stats.seconds).text,
            human_seconds(stats.setup_seconds).text);
    return arguments->stats ? stats_write(&stats, arguments->stats) : STATUS_OK;
}

static Status run(Arena *arena, const Arguments *arguments) {
    if (arguments->backend == BACKEND_CUDA)
        return status_error("this build has no CUDA back end; use --backend cpu");
    Plan plan;
    TRY(plan_read(arena, arguments->plan, &plan));
    warn_if_insecure(arguments->plan, &plan.ring);
    if (arguments->disassemble)
        plan_disassemble(&plan, stdout);
    else if (arguments->verify)
        printf("%s: verified%s\ndevices: %u\nsecurity: %s\n", arguments->plan,
               plan.shape_only ? " (shape-only: it cannot run)" : "", plan.device_count,
               security_assess(&plan.ring).description);
    else
        return execute(arena, arguments, &plan);
    return STATUS_OK;
}

int main(int argc, char **argv) {
    cli_start();
    Arguments arguments = {0};
    int exit_status;
    if (!parse(argc, argv, &arguments, &exit_status))
        return exit_status;
    Status status = check_usage(&arguments);
    if (status)
        return cli_usage_error(PROGRAM, status);
    Arena arena = {0};
    status = run(&arena, &arguments);
    arena_release(&arena);
    return cli_finish(PROGRAM, status);
}

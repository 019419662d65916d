/* aegis-run: the server, and a way to try a plan. */
#include <stdlib.h>
#include <string.h>

#include "base/cli.h"
#include "base/file.h"
#include "base/integers.h"
#include "base/overwrite.h"
#include "base/units.h"
#include "plans/disassemble.h"
#include "plans/plan_file.h"
#include "plans/security.h"
#include "runtime/backend_choice.h"
#include "runtime/cli/checks.h"
#include "runtime/cli/run/modes.h"
#include "runtime/cli/run/stats.h"
#include "runtime/measure.h"
#include "runtime/ranks.h"
#include "runtime/server.h"

static const char PROGRAM[] = "aegis-run";

static const char NOTES[] =
    "Give one of these:\n"
    "  --keys, --in and --out        answer a client's request\n"
    "  --text[s], --ids or --input   try the plan with throw-away keys; needs NAME.client\n"
    "  --verify or --disassemble     inspect the plan\n"
    "  --simulate                    predict a run's time on a target\n"
    "  --measure-target              describe this machine as a target; takes no plan\n"
    "\n"
    "With mpirun -n DEVICES, each device of a run is a process.\n"
    "\n"
    "Environment:\n"
    "  AEGIS_PROFILE=1               print the time by opcode and by routine\n"
    "  AEGIS_POISON=1                fill the arenas with junk before each batch\n"
    "  AEGIS_KERNELS=NAME            force portable, avx2, avx512 or avx512-ifma\n"
    "  AEGIS_NCCL_LIBRARY=FILE       load this in place of libnccl.so.2";

typedef struct {
    const char *plan, *stats, *trace, *target, *measured_target;
    double link_rate, timeout;
    ServePaths paths;
    InputOptions inputs;
    uint32_t backend, threads;
    bool json, verify, disassemble, simulate;
} Arguments;

static bool parse(int argc, char **argv, Arguments *out, int *exit_status) {
    const Option options[] = {
        {.name = "NAME.plan", .text = &out->plan, .help = "a compiled model"},
        {.name = "--keys",
         .value_name = "eval.keys",
         .text = &out->paths.keys,
         .help = "the client's evaluation keys"},
        {.name = "--in",
         .value_name = "request.ct",
         .text = &out->paths.request,
         .help = "the client's request, or a folder of them, for which the keys load once"},
        {.name = "--out",
         .letter = 'o',
         .value_name = "response.ct",
         .text = &out->paths.response,
         .help = "where the response goes; for a folder of requests, another folder"},
        {.name = "--checkpoint",
         .value_name = "FOLDER",
         .text = &out->paths.checkpoint,
         .help = "save the run there after each layer; the same command then resumes it"},
        INPUT_OPTIONS(&out->inputs),
        {.name = "--json", .flag = &out->json, .help = "print each answer as a line of JSON"},
        {.name = "--backend",
         .choice = &out->backend,
         .choices = BACKEND_NAMES,
         .help = "where to compute; auto takes GPUs if they can run the plan, else the CPU"},
        {.name = "--threads",
         .value_name = "N",
         .integer = &out->threads,
         .low = 1,
         .high = THREAD_POOL_MAX_SIZE,
         .help = "each device's own threads; by default the devices share all cores"},
        {.name = "--stats",
         .value_name = "FILE.json",
         .text = &out->stats,
         .help = "write the times, memory and traffic that the run counted"},
        {.name = "--trace",
         .value_name = "FILE.json",
         .text = &out->trace,
         .help = "write when each instruction of each stream ran, for Perfetto"},
        {.name = "--link-rate",
         .value_name = "MEGABYTES_A_SECOND",
         .number = &out->link_rate,
         .help = "slow each direction of each link between devices to this rate"},
        {.name = "--timeout",
         .value_name = "SECONDS",
         .number = &out->timeout,
         .help = "give up when an MPI rank is silent, or all GPUs stand still, for this long; "
                 "default 30"},
        {.name = "--simulate", .flag = &out->simulate, .help = "predict a run and stop"},
        {.name = "--target",
         .value_name = "NAME|FILE",
         .text = &out->target,
         .help = "what to simulate: cpu, a6000, a100, h100 or a YAML file; default the plan's"},
        {.name = "--measure-target",
         .value_name = "FILE.yaml",
         .text = &out->measured_target,
         .help = "time this machine, for devices of --threads threads (default 1)"},
        {.name = "--verify", .flag = &out->verify, .help = "check the plan and stop"},
        {.name = "--disassemble", .flag = &out->disassemble, .help = "list the plan and stop"},
    };
    const Command command = {PROGRAM, "Runs a compiled model on encrypted input.", options,
                             COUNT_OF(options), NOTES};
    return cli_parse(&command, argc, argv, exit_status);
}

static bool is_serving(const Arguments *arguments) {
    return arguments->paths.keys || arguments->paths.request || arguments->paths.response;
}

static bool is_running(const Arguments *arguments) {
    return is_serving(arguments) || input_options_given(&arguments->inputs);
}

static Status check_mode(const Arguments *arguments) {
    const ServePaths *paths = &arguments->paths;
    bool measuring = arguments->measured_target != NULL;
    if (!arguments->plan && !measuring)
        return status_error("missing NAME.plan");
    if (is_serving(arguments) + input_options_given(&arguments->inputs) + arguments->verify +
            arguments->disassemble + arguments->simulate + measuring !=
        1)
        return status_error("give exactly one of: --keys with --in and --out; an input (--text, "
                            "--texts, --ids or --input); --verify; --disassemble; --simulate; "
                            "--measure-target");
    if (arguments->plan && measuring)
        return status_error("--measure-target takes no plan");
    if (is_serving(arguments) && !(paths->keys && paths->request && paths->response))
        return status_error("a request needs all of --keys, --in and --out");
    return STATUS_OK;
}

static Status check_usage(const Arguments *arguments) {
    TRY(check_mode(arguments));
    bool trying = input_options_given(&arguments->inputs), running = is_running(arguments);
    if (!trying && (arguments->json || arguments->inputs.truncate))
        return status_error("--json and --truncate go with --text, --texts, --ids or --input");
    if (!running && !arguments->simulate && (arguments->stats || arguments->trace))
        return status_error("--stats counts a run and --trace shows one; they go with a request, "
                            "an input or --simulate");
    if (!running && (arguments->link_rate > 0 || arguments->timeout > 0))
        return status_error("--link-rate and --timeout go with a request or an input; a "
                            "simulation takes its links from --target");
    if (arguments->measured_target && arguments->backend == BACKEND_CUDA)
        return status_error("--measure-target times the CPU; `make gpu-check` times a GPU");
    if (arguments->paths.checkpoint && !is_serving(arguments))
        return status_error("--checkpoint goes with --keys, --in and --out: a run can resume only "
                            "with the keys and the request that it began with");
    if (arguments->target && !arguments->simulate)
        return status_error("--target goes with --simulate");
    return trying ? input_options_check(&arguments->inputs) : STATUS_OK;
}

static bool switched_on(const char *variable) {
    const char *value = getenv(variable);
    return value && *value && strcmp(value, "0") != 0;
}

static Status check_outputs(const Arguments *arguments) {
    const char *const names[] = {"--out", "--stats", "--trace", "--measure-target"};
    bool many = arguments->paths.request && file_is_folder(arguments->paths.request);
    const char *const outputs[] = {many ? NULL : arguments->paths.response, arguments->stats,
                                   arguments->trace, arguments->measured_target};
    const char *const inputs[] = {arguments->plan,          arguments->paths.keys,
                                  arguments->paths.request, arguments->inputs.texts,
                                  arguments->inputs.ids,    arguments->inputs.input,
                                  arguments->target};
    for (size_t i = 0; i < COUNT_OF(outputs); i++) {
        if (!outputs[i])
            continue;
        for (size_t j = 0; j < i; j++)
            if (outputs[j] && strcmp(outputs[i], outputs[j]) == 0)
                return status_error("%s and %s both name %s; choose two names", names[j], names[i],
                                    outputs[i]);
        TRY(overwrite_check(outputs[i], inputs, COUNT_OF(inputs)));
    }
    return STATUS_OK;
}

/* `job` may be NULL. */
static Status execute(Arena *arena, const Arguments *arguments, const Plan *plan, Job *job) {
    TRY(status_context(server_check_plan(plan), "%s", arguments->plan));
    if (job)
        TRY(ranks_check_plan(job, plan));
    bool leads = job_leads(job);
    RunOptions options = {.threads = arguments->threads,
                          .link_rate = 1e6 * arguments->link_rate,
                          .progress = leads ? stderr : NULL,
                          .profile = leads && switched_on("AEGIS_PROFILE") ? stderr : NULL,
                          .poison = switched_on("AEGIS_POISON"),
                          .job = job,
                          .timeout = arguments->timeout};
    TRY(backend_choose(arguments->backend, &cuda_engine, plan, &options));
    if (leads)
        TRY(check_outputs(arguments));
    if (leads && arguments->trace)
        TRY(trace_open(arguments->trace, &options.trace));
    Trust trust = {0};
    RunStats stats = {0};
    Status status = is_serving(arguments)
                        ? serve_requests(arena, plan, &options, &arguments->paths, &stats)
                        : try_inputs(arena, plan, arguments->plan, &options, &arguments->inputs,
                                     arguments->json, &trust, &stats);
    TRY(trace_close(options.trace, status));
    if (!leads)
        return STATUS_OK;
    fprintf(stderr, "evaluated in %s, after %s of set-up\n", human_seconds(stats.seconds).text,
            human_seconds(stats.setup_seconds).text);
    if (arguments->stats)
        TRY(stats_write(&stats, arguments->stats));
    return trust_verdict(&trust);
}

static Status simulate(Arena *arena, const Arguments *arguments, const Plan *plan) {
    TRY(check_outputs(arguments));
    RunStats stats;
    TRY(simulate_run(arena, plan, arguments->target, arguments->trace, &stats));
    return arguments->stats ? stats_write(&stats, arguments->stats) : STATUS_OK;
}

static Status run(Arena *arena, const Arguments *arguments, Job *job) {
    if (arguments->measured_target) {
        TRY(check_outputs(arguments));
        return measure_target(arguments->measured_target, arguments->threads, stderr);
    }
    Plan plan;
    job_note_phase(job, "reading the plan");
    TRY(plan_read(arena, arguments->plan, &plan));
    if (job_leads(job))
        warn_if_insecure(arguments->plan, &plan.ring);
    if (is_running(arguments))
        return execute(arena, arguments, &plan, job);
    if (arguments->simulate)
        return simulate(arena, arguments, &plan);
    if (arguments->disassemble)
        plan_disassemble(&plan, stdout);
    else
        printf("%s: verified%s\ndevices: %u\nsecurity: %s\n", arguments->plan,
               plan.shape_only ? " (shape-only: it cannot run)" : "", plan.device_count,
               security_assess(&plan.ring).description);
    return STATUS_OK;
}

static Status run_in_job(Arena *arena, const Arguments *arguments) {
    Job *job = NULL;
    if (is_running(arguments))
        TRY(job_join(PROGRAM, run_timeout(&(RunOptions){.timeout = arguments->timeout}), &job));
    Status status = run(arena, arguments, job);
    if (status && job)
        job_abort(job, status);
    job_leave(job);
    return status;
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
    status = run_in_job(&arena, &arguments);
    arena_release(&arena);
    return cli_finish(PROGRAM, status);
}

/* The first half of `make gpu-check`: every kernel against the CPU, then timings as a target. */
#include "base/cli.h"
#include "base/integers.h"
#include "base/output.h"
#include "runtime/cuda/hardware.h"
#include "tests/cuda/gpu_check/timings.h"
#include "tests/cuda/kernel_checks.h"

static const char PROGRAM[] = "gpu-check";

typedef struct {
    uint32_t shape_count, log_n;
    double budget_seconds;
    size_t link_words;
} Effort;

static Status check_kernels(int ordinal, const Effort *effort) {
    GpuModel model;
    TRY(hardware_describe(ordinal, &model));
    for (uint32_t i = 0; i < effort->shape_count; i++)
        TRY(kernel_checks_run(&kernel_check_shapes[i], ordinal, i));
    printf("GPU %d (%s, sm_%u): every kernel gives the CPU's bytes\n", ordinal, model.name,
           model.architecture);
    fflush(stdout);
    return STATUS_OK;
}

static Status write_target(Arena *arena, const char *path, uint32_t gpus, const Effort *effort) {
    GpuModel model;
    Target target;
    double error = 0;
    TRY(hardware_describe(0, &model));
    TRY(target_load(arena, "a100", &target));
    target.name = "gpu";
    target.memory_bytes = model.memory_bytes;
    target.devices_per_node = min_u32(gpus, PLAN_MAX_DEVICES);
    TRY(time_instructions(arena, effort->log_n, effort->budget_seconds, &target, &error));
    if (gpus > 1)
        TRY(time_link(effort->link_words, &target.links[LINK_NODE]));

    Output output;
    TRY(output_open(path, OUTPUT_DEFAULT, &output));
    fprintf(output.stream,
            "# Measured by gpu-check on %s at N = 2^%u; the prices miss a timing by %.0f%% (root "
            "mean square).\n# %s Links that were not measured are the a100 target's.\n",
            model.name, effort->log_n, 100 * error,
            gpus > 1 ? "The node's link is that from GPU 0 to GPU 1." : "There was only one GPU.");
    target_print(&target, output.stream);
    TRY(output_close(&output, STATUS_OK));
    printf("wrote the timings to %s, for aegisc --target\n", path);
    return STATUS_OK;
}

static Status run(Arena *arena, const char *path, const Effort *effort) {
    uint32_t gpus = 0;
    TRY(output_check(path, OUTPUT_DEFAULT));
    TRY(status_context(hardware_count_gpus(&gpus), "there is no GPU to check"));
    for (int ordinal = 0; ordinal < (int)gpus; ordinal++)
        TRY(status_context(check_kernels(ordinal, effort), "GPU %d", ordinal));
    return write_target(arena, path, gpus, effort);
}

int main(int argc, char **argv) {
    cli_start();
    const char *path = NULL;
    bool quick = false;
    const Option options[] = {
        {.name = "TARGET.yaml", .required = true, .text = &path, .help = "where the timings go"},
        {.name = "--quick", .flag = &quick, .help = "use only a small ring, as tests do"},
    };
    const Command command = {PROGRAM, "Checks and times this machine's GPUs.", options,
                             COUNT_OF(options), "CUDA_VISIBLE_DEVICES chooses the GPUs."};
    int exit_status;
    if (!cli_parse(&command, argc, argv, &exit_status))
        return exit_status;
    const Effort full = {kernel_check_shape_count, TARGET_LARGE_LOG_N, 10, (size_t)32 << 20};
    const Effort little = {1, TARGET_SMALL_LOG_N, 0, (size_t)32 << 10};
    Arena arena = {0};
    Status status = run(&arena, path, quick ? &little : &full);
    arena_release(&arena);
    return cli_finish(PROGRAM, status);
}

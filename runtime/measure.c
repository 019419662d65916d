#include "runtime/measure.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "base/output.h"
#include "base/path.h"
#include "base/units.h"
#include "runtime/measure_fit.h"
#include "runtime/measure_samples.h"

enum {
    MAX_ROUNDS = 41
};

#define SMALL_RING_SECONDS 6.0
#define LARGE_RING_SECONDS 17.0

typedef struct {
    uint32_t log_n, threads;
    double budget_seconds;
    FILE *log;

    double prices[WORK_COUNT];
    double error, copy_rate;
    const char *kernels;
} Measurement;

typedef struct {
    double seconds[MAX_ROUNDS];
} Rounds;

static int ascending(const void *a, const void *b) {
    double first = *(const double *)a, second = *(const double *)b;
    return (first > second) - (first < second);
}

/* The lower one, so that of two rounds the first, with its page faults, does not count. */
static double median(double *values, uint32_t count) {
    qsort(values, count, sizeof *values, ascending);
    return values[(count - 1) / 2];
}

/* Each round runs every sample once, so a slow spell of the machine falls on all alike. */
static Status time_samples(Arena *arena, Bench *bench, const Code *code, double budget_seconds,
                           Timing *timings) {
    Rounds *rounds = NULL;
    ARENA_NEW(arena, rounds, code->count);
    double end = clock_seconds() + budget_seconds;
    uint32_t done = 0;
    for (; done < MAX_ROUNDS && (!done || clock_seconds() < end); done++)
        for (uint32_t i = 0; i < code->count; i++)
            TRY(bench_time(bench, &code->instructions[i], &rounds[i].seconds[done]));
    for (uint32_t i = 0; i < code->count; i++) {
        timings[i] = (Timing){cost_count(bench->plan, &code->instructions[i]),
                              median(rounds[i].seconds, done)};
        if (timings[i].seconds <= 0)
            return status_error("this system's clock is too coarse to time one instruction; write "
                                "the target by hand, with 'base: cpu'");
    }
    return STATUS_OK;
}

Status measure_prices(Arena *arena, Bench *bench, const Code *samples, double budget_seconds,
                      double prices[WORK_COUNT], double *error) {
    Timing *timings = NULL;
    ARENA_NEW(arena, timings, samples->count);
    TRY(time_samples(arena, bench, samples, budget_seconds, timings));
    *error = fit_prices(timings, samples->count, prices);
    if (prices[WORK_BUTTERFLY] <= 0)
        return status_error("the timings are too uneven to fit; measure again on a quiet machine");
    return STATUS_OK;
}

static Status measure_on(Arena *arena, Bench *bench, const Code *code, Measurement *measurement) {
    TRY(measure_prices(arena, bench, code, measurement->budget_seconds, measurement->prices,
                       &measurement->error));
    measurement->copy_rate = bench_copy_rate(bench);
    measurement->kernels = rns_variant(bench->host.rns);
    return STATUS_OK;
}

static Status measure_ring(Arena *arena, Measurement *measurement) {
    Samples samples;
    TRY(samples_create(arena, measurement->log_n, &samples));
    if (measurement->log)
        fprintf(measurement->log, "timing %u instructions at N = 2^%u for about %.0f s\n",
                samples.code.count, measurement->log_n, measurement->budget_seconds);
    Bench bench;
    Status status =
        bench_create(arena, &samples.plan, &cpu_bench_backend, measurement->threads, &bench);
    if (!status)
        status = measure_on(arena, &bench, &samples.code, measurement);
    bench_destroy(&bench);
    if (!status && measurement->log)
        fprintf(measurement->log,
                "  the fitted prices miss a timing by %.0f%% (root mean square)\n",
                100 * measurement->error);
    return status;
}

/* The file's name without its extension, in the characters that a target's name may have. */
static const char *name_for(Arena *arena, const char *path) {
    const char *file = path_name(path);
    size_t length = strlen(file) - strlen(path_extension(file));
    if (!length || length > TARGET_MAX_NAME_LENGTH)
        return "measured";
    char *name = arena_format(arena, "%.*s", (int)length, file);
    for (size_t i = 0; name && i < length; i++)
        if (!isalnum((unsigned char)name[i]) && name[i] != '-')
            name[i] = '_';
    return name;
}

static Status write_target(const char *path, const Target *target, const Measurement *large) {
    Output output;
    TRY(output_open(path, OUTPUT_DEFAULT, &output));
    fprintf(
        output.stream,
        "# Measured by aegis-run --measure-target: %s kernels, %u thread%s a device.\n"
        "# Memory, devices a node, latencies and the network are not measured: set them to suit.\n",
        large->kernels, large->threads, large->threads == 1 ? "" : "s");
    target_print(target, output.stream);
    return output_close(&output, STATUS_OK);
}

static Status measure(Arena *arena, const char *path, uint32_t threads, FILE *log) {
    Target target;
    TRY(output_check(path, OUTPUT_DEFAULT));
    TRY(target_load(arena, "cpu", &target));
    target.name = name_for(arena, path);
    if (!target.name)
        return status_out_of_memory();
    Measurement small = {.log_n = TARGET_SMALL_LOG_N,
                         .threads = threads,
                         .budget_seconds = SMALL_RING_SECONDS,
                         .log = log};
    Measurement large = {.log_n = TARGET_LARGE_LOG_N,
                         .threads = threads,
                         .budget_seconds = LARGE_RING_SECONDS,
                         .log = log};
    TRY(measure_ring(arena, &small));
    TRY(measure_ring(arena, &large));
    for (WorkKind kind = 0; kind < WORK_COUNT; kind++)
        target.prices[kind] = (Price){small.prices[kind], large.prices[kind]};
    target.links[LINK_NODE].bytes_per_second = large.copy_rate;
    return write_target(path, &target, &large);
}

Status measure_target(const char *path, uint32_t threads, FILE *log) {
    Arena arena = {0};
    Status status = measure(&arena, path, threads ? threads : 1, log);
    arena_release(&arena);
    return status;
}

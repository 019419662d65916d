#include "runtime/measure.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "base/integers.h"
#include "base/output.h"
#include "base/parallel.h"
#include "base/path.h"
#include "base/units.h"
#include "runtime/measure_fit.h"
#include "runtime/measure_pair.h"
#include "runtime/measure_samples.h"

enum {
    MAX_ROUNDS = 41
};

#define SMALL_RING_SECONDS 3.0
#define LARGE_RING_SECONDS 10.0

/* Of the time for the prices, this much more goes to what a pair of devices does together. */
#define PAIR_SHARE 0.4

typedef struct {
    uint32_t log_n, threads;
    double budget_seconds;
    FILE *log;

    double prices[WORK_COUNT];
    double error, copy_rate;
    bool paired;
    PairTimes pair;
    const char *kernels;
} Measurement;

static int ascending(const void *a, const void *b) {
    double first = *(const double *)a, second = *(const double *)b;
    return (first > second) - (first < second);
}

/* Rows of one time for each sample. */
typedef struct {
    double *seconds;
    uint32_t count, width;
} Rows;

/* Each round runs every sample once, so a slow spell of the machine falls on all alike. The first,
 * with its page faults, counts only if there is no other. */
static Status time_samples(Arena *arena, Bench *benches, uint32_t bench_count, const Code *samples,
                           double budget_seconds, Rows *rows) {
    *rows = (Rows){.width = samples->count};
    ARENA_NEW(arena, rows->seconds, (size_t)MAX_ROUNDS * bench_count * rows->width);
    double end = clock_seconds() + budget_seconds;
    TRY(bench_time_round(benches, bench_count, samples, rows->seconds));
    for (; rows->count < MAX_ROUNDS * bench_count && clock_seconds() < end;
         rows->count += bench_count)
        TRY(bench_time_round(benches, bench_count, samples,
                             rows->seconds + (size_t)rows->count * rows->width));
    rows->count = max_u32(rows->count, bench_count);
    return STATUS_OK;
}

static double median(Rows rows, uint32_t sample) {
    double values[MAX_ROUNDS * PAIR];
    for (uint32_t i = 0; i < rows.count; i++)
        values[i] = rows.seconds[i * rows.width + sample];
    qsort(values, rows.count, sizeof *values, ascending);
    return values[(rows.count - 1) / 2];
}

/* Medians give the prices' proportions, but a run also pays for the slow spells that they omit. */
static void scale_to_mean(const Timing *timings, Rows rows, double prices[WORK_COUNT]) {
    double measured = 0, fitted = 0;
    for (uint32_t i = 0; i < rows.count * rows.width; i++)
        measured += rows.seconds[i] / rows.count;
    for (uint32_t i = 0; i < rows.width; i++)
        fitted += work_seconds(&timings[i].work, prices);
    for (WorkKind kind = 0; kind < WORK_COUNT; kind++)
        prices[kind] *= measured / fitted;
}

Status measure_prices(Arena *arena, Bench *benches, uint32_t bench_count, const Code *samples,
                      double budget_seconds, double prices[WORK_COUNT], double *error) {
    Rows rows;
    TRY(time_samples(arena, benches, bench_count, samples, budget_seconds, &rows));
    Timing *timings = NULL;
    ARENA_NEW(arena, timings, samples->count);
    for (uint32_t i = 0; i < samples->count; i++) {
        timings[i] =
            (Timing){cost_count(benches->plan, &samples->instructions[i]), median(rows, i)};
        if (timings[i].seconds <= 0)
            return status_error("this system's clock is too coarse to time one instruction; write "
                                "the target by hand, with 'base: cpu'");
    }
    *error = fit_prices(timings, samples->count, prices);
    if (prices[WORK_BUTTERFLY] <= 0)
        return status_error("the timings are too uneven to fit; measure again on a quiet machine");
    scale_to_mean(timings, rows, prices);
    return STATUS_OK;
}

static Status measure_on(Arena *arena, Bench *benches, const Code *code, Measurement *measurement) {
    TRY(measure_prices(arena, benches, measurement->paired ? PAIR : 1, code,
                       measurement->budget_seconds, measurement->prices, &measurement->error));
    measurement->copy_rate = bench_copy_rate(benches);
    measurement->kernels = rns_variant(benches->host.rns);
    if (!measurement->paired)
        return STATUS_OK;
    return measure_pair(arena, benches, code, measurement->prices,
                        PAIR_SHARE * measurement->budget_seconds, &measurement->pair);
}

/* Devices compete for caches and memory, so two run side by side if there are cores for them. */
static Status measure_ring(Arena *arena, Measurement *measurement) {
    Samples samples;
    TRY(samples_create(arena, measurement->log_n, &samples));
    measurement->paired = parallel_workers() / PAIR >= measurement->threads;
    if (measurement->log)
        fprintf(measurement->log, "timing %u instructions at N = 2^%u on %s\n", samples.code.count,
                measurement->log_n, measurement->paired ? "two devices" : "one device");
    Bench benches[PAIR];
    Status status = STATUS_OK;
    uint32_t created = 0;
    while (!status && created < (measurement->paired ? PAIR : 1))
        status = bench_create(arena, &samples.plan, &cpu_bench_backend, measurement->threads,
                              &benches[created++]);
    if (!status)
        status = measure_on(arena, benches, &samples.code, measurement);
    while (created)
        bench_destroy(&benches[--created]);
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
    fprintf(output.stream,
            "# Measured by aegis-run --measure-target: %s kernels, %u thread%s a device.\n"
            "# Memory, devices a node and the network are not measured: set them to suit.\n",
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
    if (large.paired) {
        target.links[LINK_NODE] = fit_link(&small.pair, &large.pair, large.copy_rate);
        target.lending_gain = large.pair.lending_gain;
    }
    return write_target(path, &target, &large);
}

Status measure_target(const char *path, uint32_t threads, FILE *log) {
    Arena arena = {0};
    Status status = measure(&arena, path, threads ? threads : 1, log);
    arena_release(&arena);
    return status;
}

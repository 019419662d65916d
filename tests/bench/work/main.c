/* AEGIS's side of the benchmark, in the protocol that the peers speak too. */
#include <stdlib.h>

#include "base/cli.h"
#include "base/integers.h"
#include "plans/ring.h"
#include "tests/bench/work/measurement.h"

enum {
    MOST_RUNS = 10000
};

static Status measure_and_print(const Assignment *assignment, json_t *report) {
    double seconds[MOST_RUNS];
    TRY((assignment->work == WORK_NTT ? measure_ntt : measure_plan)(assignment, seconds, report));
    json_t *times = json_array();
    for (uint32_t run = 0; run < assignment->runs; run++)
        json_array_append_new(times, json_real(seconds[run]));
    if (json_object_set_new(report, "seconds", times) || json_dumpf(report, stdout, 0))
        return status_error("cannot write the report");
    putchar('\n');
    return STATUS_OK;
}

int main(int argc, char **argv) {
    static const char *const works[] = {"ntt", "rotate", "multiply", "bootstrap", NULL};
    uint32_t work = 0;
    Assignment assignment = {0};
    const Option options[] = {
        {"WORK", .help = "what to time", .required = true, .choice = &work, .choices = works},
        {"LOG_N", .help = "of the ring's degree", .required = true, .integer = &assignment.log_n,
         .low = RING_MIN_LOG_N, .high = RING_MAX_LOG_N},
        {"RUNS", .help = "how often", .required = true, .integer = &assignment.runs, .low = 1,
         .high = MOST_RUNS},
        {"--params", .value_name = "NAME|FILE", .text = &assignment.params,
         .help = "the bootstrap's parameters (default: `toy` if LOG_N is 10, else `default`)"},
        {"--profile", .flag = &assignment.profile,
         .help = "print the plan's time by opcode and by routine"}};
    Command command = {"bench_work", "Times one kind of work on one thread, and checks its result.",
                       options, COUNT_OF(options), NULL};
    int exit_status;
    cli_start();
    if (!cli_parse(&command, argc, argv, &exit_status))
        return exit_status;
    assignment.work = work;
    if (!assignment.params)
        assignment.params = assignment.log_n == RING_MIN_LOG_N ? "toy" : "default";

    json_t *report = json_pack("{s:i, s:s}", "version", 1, "name", "AEGIS");
    Status status = report ? measure_and_print(&assignment, report) : status_out_of_memory();
    json_decref(report);
    return cli_finish(command.name, status);
}

/* The devices of a split plan keep in step. An instruction takes the slowest device's inverse
 * transforms, then its exchanges, and then the slowest device's other work. */
#include "plans/simulate_split.h"

#include <math.h>

#include "plans/stream_trace.h"
#include "plans/traffic.h"

typedef struct {
    double elapsed, on_links;
    double *busy; /* by device */
} Times;

typedef struct {
    const Plan *plan;
    const CostModel *costs;
    const Target *target;
    Times *routines; /* of one repetition */
} Lockstep;

/* As for a group of transfers: the busiest end of any kind of link, with latencies overlapping. */
static double exchange_seconds(const Target *target, const SplitExchange *exchange) {
    double sending[PLAN_MAX_DEVICES][LINK_COUNT] = {{0}};
    double receiving[PLAN_MAX_DEVICES][LINK_COUNT] = {{0}}, longest = 0;
    for (uint32_t from = 0; from < exchange->split.devices; from++)
        for (uint32_t to = 0; to < exchange->split.devices; to++) {
            uint64_t words = split_exchange_words(exchange, from, to);
            if (!words)
                continue;
            LinkKind kind = target_link(target, from, to);
            Link link = target->links[kind];
            double seconds = (double)words * sizeof(uint64_t) / link.bytes_per_second;
            sending[from][kind] += seconds;
            receiving[to][kind] += seconds;
            longest = fmax(longest, fmax(sending[from][kind], receiving[to][kind]) + link.latency);
        }
    return longest;
}

static void add_call(const Lockstep *run, const Instruction *call, Times *sum) {
    const Times *routine = &run->routines[call->index];
    sum->elapsed += routine->elapsed * call->repeat;
    sum->on_links += routine->on_links * call->repeat;
    for (uint32_t rank = 0; rank < run->plan->device_count; rank++)
        sum->busy[rank] += routine->busy[rank] * call->repeat;
}

static void add_instruction(const Lockstep *run, const Instruction *op, Times *sum) {
    if (op->opcode == OP_CALL) {
        add_call(run, op, sum);
        return;
    }
    SplitExchange exchanges[SPLIT_MAX_EXCHANGES];
    uint32_t count = split_exchanges(run->plan, op, exchanges);
    const double *prices = run->costs->prices;
    double before = 0, after = 0, on_links = 0;
    for (uint32_t rank = 0; rank < run->plan->device_count; rank++) {
        Work work = cost_count_share(run->plan, op, rank);
        double seconds = work_seconds(&work, prices);
        double inverse =
            count ? work.amounts[WORK_INVERSE_BUTTERFLY] * prices[WORK_INVERSE_BUTTERFLY] : 0;
        sum->busy[rank] += seconds;
        before = fmax(before, inverse);
        after = fmax(after, seconds - inverse);
    }
    for (uint32_t i = 0; i < count; i++)
        on_links += exchange_seconds(run->target, &exchanges[i]);
    sum->elapsed += before + on_links + after;
    sum->on_links += on_links;
}

static Status time_routines(Arena *scratch, Lockstep *run) {
    const Plan *plan = run->plan;
    ARENA_NEW(scratch, run->routines, plan->routine_count);
    for (uint32_t r = 0; r < plan->routine_count; r++) {
        ARENA_NEW(scratch, run->routines[r].busy, plan->device_count);
        const Code *code = &plan->routines[r].code;
        for (uint32_t i = 0; i < code->count; i++)
            add_instruction(run, &code->instructions[i], &run->routines[r]);
    }
    return STATUS_OK;
}

static void run_instruction(const Lockstep *run, const Instruction *op, Trace *trace,
                            Simulation *out) {
    double busy[PLAN_MAX_DEVICES] = {0}, start = out->seconds;
    Times times = {.busy = busy};
    add_instruction(run, op, &times);
    out->seconds += times.elapsed;
    if (op->opcode == OP_LAYER)
        out->layer_seconds[op->index] = start;
    for (uint32_t rank = 0; rank < run->plan->device_count; rank++) {
        double waited = fmax(times.elapsed - busy[rank], 0);
        out->devices[rank].busy_seconds += busy[rank];
        out->devices[rank].wait_seconds += waited;
        out->devices[rank].link_seconds += times.on_links;
        if (!trace || out->seconds <= start)
            continue;
        stream_trace_instruction(trace, run->plan, rank, STREAM_COMPUTE, op, start, out->seconds);
        stream_trace_exchanges(trace, rank, start, times.on_links > 0 ? waited : 0);
    }
}

Status simulate_split(Arena *scratch, const CostModel *costs, const Target *target, Trace *trace,
                      Simulation *out) {
    Lockstep run = {costs->plan, costs, target, NULL};
    TRY(time_routines(scratch, &run));
    const Code *code = &run.plan->devices[0].compute;
    for (uint32_t i = 0; i < code->count; i++)
        run_instruction(&run, &code->instructions[i], trace, out);
    return STATUS_OK;
}

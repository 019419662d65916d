#include "runtime/measure_pair.h"

#include <math.h>

#include "base/units.h"
#include "plans/cost.h"
#include "plans/simulate.h"
#include "plans/traffic.h"
#include "runtime/cpu/cpu_backend.h"

typedef struct {
    const Transport *transport;
    uint32_t rank;
    Status failure;
} End;

/* These benches have devices of their own, and borrow all else. */
typedef struct {
    Code lifts;
    Plan split_plan;
    Transport transport;
    End ends[PAIR];
    Bench halves[PAIR];
    ThreadPool *joint_pool;
    Bench joint;
} Pair;

static void exchange(void *context, Transfer *transfers, uint32_t count) {
    End *end = context;
    if (!end->failure)
        end->failure =
            end->transport->ops->exchange(end->transport->state, end->rank, transfers, count);
}

static Status plan_split(Arena *arena, const Plan *whole, const Code *samples, Pair *pair) {
    Plan *plan = &pair->split_plan;
    *plan = *whole;
    plan->split = (PlanSplit){SPLIT_LIMBS, PAIR};
    plan->device_count = PAIR;
    for (const Instruction *op = samples->instructions; op < samples->instructions + samples->count;
         op++)
        if (op->opcode == OP_DECOMPOSE || op->opcode == OP_KEY_SWITCH || op->opcode == OP_DIVIDE)
            ARENA_PUSH(arena, pair->lifts.instructions, pair->lifts.count, *op);
    ARENA_NEW(arena, plan->devices, PAIR);
    plan->devices[0].compute = plan->devices[1].compute = pair->lifts;
    return STATUS_OK;
}

static Status borrow(const Bench *lender, ThreadPool *pool, Bench *out) {
    *out = *lender;
    out->device = NULL;
    return cpu_device_create(&lender->plan->ring, lender->host.rns, pool, &out->device);
}

static Status open_pair(const Bench *benches, Pair *pair) {
    TRY(thread_pool_create(PAIR * benches->threads, &pair->joint_pool));
    TRY(borrow(benches, pair->joint_pool, &pair->joint));
    TRY(transport_create_in_process(PAIR, 0, &pair->transport));
    for (uint32_t rank = 0; rank < PAIR; rank++) {
        Bench *half = &pair->halves[rank];
        TRY(borrow(&benches[rank], benches[rank].host.pool, half));
        half->transport = &pair->transport;
        pair->ends[rank] = (End){&pair->transport, rank, STATUS_OK};
        Courier courier = {
            {pair->split_plan.split, rank}, &half->plan->ring, exchange, &pair->ends[rank]};
        TRY(cpu_device_join(half->device, courier, (SplitShare){0}));
    }
    return STATUS_OK;
}

/* Returns `status`, or else an exchange's failure. */
static Status close_pair(Pair *pair, Status status) {
    for (uint32_t rank = 0; rank < PAIR; rank++) {
        cpu_device_destroy(pair->halves[rank].device);
        if (status)
            status_free(pair->ends[rank].failure);
        else
            status = pair->ends[rank].failure;
    }
    if (pair->transport.state)
        pair->transport.ops->destroy(pair->transport.state);
    cpu_device_destroy(pair->joint.device);
    thread_pool_destroy(pair->joint_pool);
    return status;
}

typedef struct {
    double apart, joint, split;
} Totals;

/* Adds the benches' mean. */
static Status add_round(Arena *arena, Bench *benches, uint32_t count, const Code *code,
                        double *total) {
    double *seconds;
    ARENA_NEW(arena, seconds, (size_t)count * code->count);
    TRY(bench_time_round(benches, count, code, seconds));
    for (uint32_t i = 0; i < count * code->count; i++)
        *total += seconds[i] / count;
    return STATUS_OK;
}

static Status time_ways(Arena *arena, Bench *benches, Pair *pair, double budget_seconds,
                        Totals *totals) {
    double end = clock_seconds() + budget_seconds, page_faults = 0;
    TRY(add_round(arena, &pair->joint, 1, &pair->lifts, &page_faults));
    TRY(add_round(arena, pair->halves, PAIR, &pair->lifts, &page_faults));
    do {
        TRY(add_round(arena, &pair->joint, 1, &pair->lifts, &totals->joint));
        TRY(add_round(arena, benches, PAIR, &pair->lifts, &totals->apart));
        TRY(add_round(arena, pair->halves, PAIR, &pair->lifts, &totals->split));
    } while (clock_seconds() < end);
    return STATUS_OK;
}

static void count_exchanges(const Pair *pair, PairTimes *out) {
    for (uint32_t i = 0; i < pair->lifts.count; i++) {
        SplitExchange exchanges[SPLIT_MAX_EXCHANGES];
        for (uint32_t n =
                 split_exchanges(&pair->split_plan, &pair->lifts.instructions[i], exchanges);
             n-- > 0;) {
            double words = fmax((double)split_exchange_sent(&exchanges[n], 0),
                                (double)split_exchange_sent(&exchanges[n], 1));
            out->exchanges += words > 0;
            out->bytes += words * sizeof(uint64_t);
        }
    }
}

static Status compare_with_prices(Arena *arena, const Pair *pair, const double prices[WORK_COUNT],
                                  Totals totals, PairTimes *out) {
    Target free_links = {.devices_per_node = PAIR, .links[LINK_NODE] = {INFINITY, 0}};
    for (WorkKind kind = 0; kind < WORK_COUNT; kind++)
        free_links.prices[kind] = (Price){prices[kind], prices[kind]};
    Simulation split;
    TRY(plan_simulate(arena, &pair->split_plan, &free_links, NULL, &split));
    double whole = 0;
    for (uint32_t i = 0; i < pair->lifts.count; i++) {
        Work work = cost_count(pair->joint.plan, &pair->lifts.instructions[i]);
        whole += work_seconds(&work, prices);
    }
    *out = (PairTimes){.lending_gain = fmin(fmax(totals.apart / totals.joint - 1, 0), 1),
                       .extra_seconds = whole * totals.split / totals.apart - split.seconds};
    count_exchanges(pair, out);
    return STATUS_OK;
}

Status measure_pair(Arena *arena, Bench benches[PAIR], const Code *samples,
                    const double prices[WORK_COUNT], double budget_seconds, PairTimes *out) {
    Pair pair = {0};
    TRY(plan_split(arena, benches->plan, samples, &pair));
    Totals totals = {0};
    Status status = open_pair(benches, &pair);
    if (!status)
        status = time_ways(arena, benches, &pair, budget_seconds, &totals);
    if (!status)
        status = compare_with_prices(arena, &pair, prices, totals, out);
    return close_pair(&pair, status);
}

/* The large ring has the same exchanges with more bytes, so the difference gives the rate. */
Link fit_link(const PairTimes *small, const PairTimes *large, double copy_rate) {
    double a_byte =
        fmax((large->extra_seconds - small->extra_seconds) / (large->bytes - small->bytes),
             1 / copy_rate);
    return (Link){1 / a_byte,
                  fmax((small->extra_seconds - a_byte * small->bytes) / small->exchanges, 0)};
}

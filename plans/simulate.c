/* Each stream has its own clock, and runs until it needs an event or reaches transfers. Transfers
 * contend for links, so they are posted in order of time: the earliest, whenever no stream can run.
 * Whatever is blocked then waits for that posting or a later one. */
#include "plans/simulate.h"

#include <math.h>
#include <stdlib.h>

#include "base/units.h"
#include "plans/cost.h"
#include "plans/opcodes.h"
#include "plans/simulate_split.h"
#include "plans/stream_trace.h"

#define NOT_RECORDED (-1.0)

typedef struct {
    const Code *code;
    uint32_t next;
    double clock;
} Stream;

typedef struct {
    Stream compute, communication;
    double *events; /* when each was recorded */
    uint32_t open;  /* transfers that are posted and not yet matched */
    double posted_at;
    double sending_until[LINK_COUNT], receiving_until[LINK_COUNT];
    /* By peer: this device's unmatched sends, less the peer's unmatched receives of them. */
    int64_t unmatched[PLAN_MAX_DEVICES];
} Device;

typedef struct {
    const Plan *plan;
    const Target *target;
    CostModel costs;
    Trace *trace; /* or NULL */
    Device *devices;
    double *next_posts; /* by device: when it posts transfers; infinite while it has none to post */
    Simulation *out;    /* layer_seconds holds the layers' ends until the run is over */
} Simulator;

static const Instruction *current(const Stream *stream) {
    return stream->next < stream->code->count ? &stream->code->instructions[stream->next] : NULL;
}

static double later(double a, double b) {
    return a > b ? a : b;
}

/* Of the transfers that `rank` has posted, the first that `op`, posted by `peer`, matches. The last
 * `unmatched` of its kind are still open. */
static const Instruction *matching_transfer(const Simulator *simulator, uint32_t rank,
                                            uint32_t peer, const Instruction *op,
                                            int64_t unmatched) {
    const Instruction *first = current(&simulator->devices[rank].communication);
    const Instruction *match = first + instruction_span(first);
    while (unmatched) {
        match--;
        unmatched -= match->index == peer && match->opcode != op->opcode;
    }
    return match;
}

static void trace_member(const Simulator *simulator, uint32_t rank, const Instruction *op,
                         double start, double end) {
    if (current(&simulator->devices[rank].communication)->opcode == OP_GROUP)
        stream_trace_member(simulator->trace, simulator->plan, rank, op, start, end);
}

/* OP_RECORD or OP_WAIT. False if the stream must wait for the other one. */
static bool pass_event(Device *device, Stream *stream, const Instruction *op) {
    double *event = &device->events[op->index];
    if (op->opcode == OP_RECORD)
        *event = stream->clock;
    stream->clock = later(stream->clock, *event);
    return *event != NOT_RECORDED;
}

static bool is_event(const Instruction *op) {
    return op->opcode == OP_RECORD || op->opcode == OP_WAIT;
}

static void run_compute(Simulator *simulator, uint32_t rank) {
    Device *device = &simulator->devices[rank];
    SimulatedDevice *result = &simulator->out->devices[rank];
    Stream *stream = &device->compute;
    for (const Instruction *op; (op = current(stream)); stream->next++) {
        double start = stream->clock;
        if (is_event(op)) {
            if (!pass_event(device, stream, op))
                return;
            result->wait_seconds += stream->clock - start;
        } else if (op->opcode == OP_LAYER) {
            double *end = &simulator->out->layer_seconds[op->index];
            *end = later(*end, start);
        } else {
            double seconds = cost_seconds(&simulator->costs, op);
            stream->clock += seconds;
            result->busy_seconds += seconds;
        }
        if (simulator->trace && stream->clock > start)
            stream_trace_instruction(simulator->trace, simulator->plan, rank, STREAM_COMPUTE, op,
                                     start, stream->clock);
    }
}

/* Up to its next transfers. Returns whether it moved. */
static bool run_communication(Simulator *simulator, uint32_t rank) {
    Device *device = &simulator->devices[rank];
    Stream *stream = &device->communication;
    uint32_t first = stream->next;
    const Instruction *op = current(stream);
    for (; op && is_event(op) && pass_event(device, stream, op); op = current(stream))
        stream->next++;
    if (op && !is_event(op) && !device->open)
        simulator->next_posts[rank] = stream->clock;
    return stream->next > first;
}

static void run_device(Simulator *simulator, uint32_t rank) {
    do
        run_compute(simulator, rank);
    while (run_communication(simulator, rank));
}

/* Transfers come in order of their starts, so the stream's clock tells what is counted already. */
static void end_transfer(Simulator *simulator, uint32_t rank, double start, double end) {
    Device *device = &simulator->devices[rank];
    Stream *stream = &device->communication;
    simulator->out->devices[rank].link_seconds += later(0, end - later(start, stream->clock));
    stream->clock = later(stream->clock, end);
    if (--device->open)
        return;
    if (simulator->trace)
        stream_trace_instruction(simulator->trace, simulator->plan, rank, STREAM_COMMUNICATION,
                                 current(stream), device->posted_at, stream->clock);
    stream->next += instruction_span(current(stream));
    run_device(simulator, rank);
}

static double occupy(double *until, double start, double seconds) {
    *until = later(*until, start) + seconds;
    return *until;
}

/* The two ends queue separately, so a group takes as long as its busiest end, in whatever order
 * its transfers are listed. Latencies overlap. */
static double transfer_end(Simulator *simulator, uint32_t from, uint32_t to, uint64_t words,
                           double start) {
    LinkKind kind = target_link(simulator->target, from, to);
    Link link = simulator->target->links[kind];
    double seconds = (double)words * sizeof(uint64_t) / link.bytes_per_second;
    double sent = occupy(&simulator->devices[from].sending_until[kind], start, seconds);
    double received = occupy(&simulator->devices[to].receiving_until[kind], start, seconds);
    return later(sent, received) + link.latency;
}

static void post_transfer(Simulator *simulator, uint32_t rank, const Instruction *op) {
    bool sends = op->opcode == OP_SEND;
    uint32_t from = sends ? rank : op->index, to = sends ? op->index : rank;
    int64_t *unmatched = &simulator->devices[from].unmatched[to];
    bool matches = sends ? *unmatched < 0 : *unmatched > 0;
    *unmatched += sends ? 1 : -1;
    if (!matches)
        return;
    double start = simulator->devices[rank].posted_at;
    double end = transfer_end(simulator, from, to, op->words, start);
    if (simulator->trace) {
        const Instruction *match =
            matching_transfer(simulator, op->index, rank, op, llabs(*unmatched) + 1);
        trace_member(simulator, rank, op, start, end);
        trace_member(simulator, op->index, match, start, end);
    }
    end_transfer(simulator, op->index, start, end);
    end_transfer(simulator, rank, start, end);
}

/* An OP_GROUP itself is a member that ends at once. */
static void post_transfers(Simulator *simulator, uint32_t rank) {
    Device *device = &simulator->devices[rank];
    const Instruction *op = current(&device->communication);
    uint32_t span = instruction_span(op);
    device->posted_at = device->communication.clock;
    device->open = span;
    simulator->next_posts[rank] = INFINITY;
    for (uint32_t i = 0; i < span; i++)
        if (instruction_is_transfer(&op[i]))
            post_transfer(simulator, rank, &op[i]);
        else
            end_transfer(simulator, rank, device->posted_at, device->posted_at);
}

static void run_streams(Simulator *simulator) {
    uint32_t count = simulator->plan->device_count;
    for (uint32_t rank = 0; rank < count; rank++)
        run_device(simulator, rank);
    for (;;) {
        uint32_t first = 0;
        for (uint32_t rank = 1; rank < count; rank++)
            if (simulator->next_posts[rank] < simulator->next_posts[first])
                first = rank;
        if (isinf(simulator->next_posts[first]))
            return;
        post_transfers(simulator, first);
    }
}

static Status sum_up(const Simulator *simulator) {
    const Plan *plan = simulator->plan;
    Simulation *out = simulator->out;
    for (uint32_t rank = 0; rank < plan->device_count; rank++) {
        const Device *device = &simulator->devices[rank];
        if (current(&device->compute) || current(&device->communication))
            return status_error(
                "device %u never finishes in the simulated run; compile the plan again", rank);
        out->seconds =
            later(out->seconds, later(device->compute.clock, device->communication.clock));
    }
    return STATUS_OK;
}

static void time_layers(const Plan *plan, Simulation *out) {
    double start = 0;
    for (uint32_t layer = 0; layer < plan->layer_count; layer++) {
        double end =
            layer + 1 < plan->layer_count ? later(start, out->layer_seconds[layer]) : out->seconds;
        out->layer_seconds[layer] = end - start;
        start = end;
    }
}

/* While k of G devices compute, they get k + gain (G - k) devices' speed; this takes the mean k.
 * Nothing shortens a wait for a link. */
static double time_with_lending(const Plan *plan, const Target *target, const Simulation *run) {
    double work = 0, on_links = 0;
    for (const SimulatedDevice *device = run->devices; device < run->devices + plan->device_count;
         device++) {
        work += device->busy_seconds;
        on_links = later(on_links, fmin(device->wait_seconds, device->link_seconds));
    }
    if (!target_shares_cores(target, plan->device_count) || run->seconds <= on_links)
        return run->seconds;
    double busy = work / (run->seconds - on_links);
    return on_links + work / (busy + target->lending_gain * (plan->device_count - busy));
}

static Status prepare_device(Arena *scratch, Simulator *simulator, uint32_t rank) {
    const DeviceProgram *program = &simulator->plan->devices[rank];
    Device *device = &simulator->devices[rank];
    device->compute.code = &program->compute;
    device->communication.code = &program->communication;
    simulator->next_posts[rank] = INFINITY;
    ARENA_NEW(scratch, device->events, program->event_count);
    for (uint32_t i = 0; i < program->event_count; i++)
        device->events[i] = NOT_RECORDED;
    return STATUS_OK;
}

static Status simulate(Arena *scratch, Simulator *simulator) {
    const Plan *plan = simulator->plan;
    TRY(cost_model_create(scratch, plan, simulator->target, &simulator->costs));
    if (simulator->trace)
        stream_trace_name_tracks(simulator->trace, plan);
    if (plan->split.kind != SPLIT_NONE)
        return simulate_split(scratch, &simulator->costs, simulator->target, simulator->trace,
                              simulator->out);
    ARENA_NEW(scratch, simulator->devices, plan->device_count);
    ARENA_NEW(scratch, simulator->next_posts, plan->device_count);
    for (uint32_t rank = 0; rank < plan->device_count; rank++)
        TRY(prepare_device(scratch, simulator, rank));
    run_streams(simulator);
    return sum_up(simulator);
}

Status plan_simulate(Arena *arena, const Plan *plan, const Target *target, const char *trace_path,
                     Simulation *out) {
    *out = (Simulation){0};
    ARENA_NEW(arena, out->layer_seconds, plan->layer_count);
    ARENA_NEW(arena, out->devices, plan->device_count);
    Simulator simulator = {.plan = plan, .target = target, .out = out};
    if (trace_path)
        TRY(trace_open(trace_path, &simulator.trace));
    Arena scratch = {0};
    Status status = simulate(&scratch, &simulator);
    arena_release(&scratch);
    time_layers(plan, out);
    out->shared_seconds = time_with_lending(plan, target, out);
    return trace_close(simulator.trace, status);
}

static double percent(double part, double whole) {
    return whole > 0 ? 100 * part / whole : 0;
}

void simulation_print(const Plan *plan, const Target *target, const Simulation *simulation,
                      FILE *out) {
    fprintf(out, "predicted, not measured: %s on %u %s device%s\n",
            human_seconds(simulation->seconds).text, plan->device_count, target->name,
            plan->device_count == 1 ? "" : "s");
    if (target_shares_cores(target, plan->device_count))
        fprintf(out, "%s if they lend each other idle cores, as they do without --threads\n",
                human_seconds(simulation->shared_seconds).text);
    fprintf(out, "\n%-8s %12s %7s %12s %12s\n", "device", "computing s", "share", "waiting s",
            "on links s");
    for (uint32_t rank = 0; rank < plan->device_count; rank++) {
        const SimulatedDevice *device = &simulation->devices[rank];
        fprintf(out, "%-8u %12.4f %6.1f%% %12.4f %12.4f\n", rank, device->busy_seconds,
                percent(device->busy_seconds, simulation->seconds), device->wait_seconds,
                device->link_seconds);
    }
    if (plan->layer_count)
        fprintf(out, "\n%-34s %12s %7s\n", "layer", "seconds", "share");
    for (uint32_t layer = 0; layer < plan->layer_count; layer++)
        fprintf(out, "%-34s %12.4f %6.1f%%\n", plan->layers[layer].name,
                simulation->layer_seconds[layer],
                percent(simulation->layer_seconds[layer], simulation->seconds));
}

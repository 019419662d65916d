#include "tests/fuzz/targets/arena_edges.h"

#include "plans/cost.h"
#include "plans/operands.h"
#include "plans/plan_file.h"
#include "plans/statistics.h"
#include "plans/verify.h"
#include "runtime/server.h"
#include "tests/fuzz/checks.h"

enum {
    MOST_DEVICES = 8,
    MOST_STEPS = 4096,
    MOST_BYTES = 1 << 25,
    LARGEST_LOG_N = 12,
    EDGE_WORDS = 1 << 17 /* the largest operand that is tried at an edge */
};

static const double MOST_SECONDS = 0.01;

/* Even a call of an empty routine takes time. */
static double count_steps(const Code *code, const double *routine_steps) {
    double steps = 1 + code->count;
    for (const Instruction *op = code->instructions; op < code->instructions + code->count; op++)
        if (op->opcode == OP_CALL)
            steps += op->repeat * routine_steps[op->index];
    return steps;
}

static Status is_quick(Arena *arena, const Plan *plan, const CostModel *costs, bool *quick) {
    double *routine_steps, steps = 0, seconds = 0;
    ARENA_NEW(arena, routine_steps, plan->routine_count);
    for (uint32_t i = 0; i < plan->routine_count; i++)
        routine_steps[i] = count_steps(&plan->routines[i].code, routine_steps);
    for (uint32_t i = 0; i < plan->device_count; i++) {
        const Code *code = &plan->devices[i].compute;
        steps += count_steps(code, routine_steps);
        for (uint32_t at = 0; at < code->count; at++)
            seconds += cost_seconds(costs, &code->instructions[at]);
    }
    *quick = steps <= MOST_STEPS && seconds <= MOST_SECONDS;
    return STATUS_OK;
}

static Status is_small(Arena *arena, const Plan *plan, bool *small) {
    const Ring *ring = &plan->ring;
    PlanStatistics needs;
    TRY(plan_statistics(arena, plan, &needs));
    uint64_t bytes = needs.arena_bytes + needs.key_bytes + needs.resident_bytes +
                     ciphertexts_bytes(ring, &plan->packing, ROLE_REQUEST) +
                     ciphertexts_bytes(ring, &plan->packing, ROLE_RESPONSE);
    *small =
        bytes <= MOST_BYTES && plan->device_count <= MOST_DEVICES && ring->log_n <= LARGEST_LOG_N;
    return STATUS_OK;
}

/* No address depends on a value, so the keys and the request stay zero. */
static Status run_if_cheap(Arena *arena, const Plan *plan, const CostModel *costs) {
    bool quick, small;
    TRY(is_quick(arena, plan, costs, &quick));
    TRY(is_small(arena, plan, &small));
    if (!quick || !small)
        return STATUS_OK;
    Server *server;
    RunOptions options = {.threads = 1, .poison = true, .progress = sink(), .profile = sink()};
    TRY(server_create(plan, &options, 1, &server));
    Status status = server_run(server);
    if (!status)
        status = server_report(server, NULL);
    server_destroy(server);
    return status;
}

static uint64_t end_of_operands(const Plan *plan, const Code *code, uint64_t end) {
    MemoryOperand operand;
    for (uint32_t i = 0; i < code->count; i++)
        for (OperandCursor c = operands_of(plan, &code->instructions[i]);
             operands_next(&c, &operand);)
            if (operand.ref->offset + operand.words > end)
                end = operand.ref->offset + operand.words;
    return end;
}

/* Adds a copy of `op` in which either what it writes or what it only reads ends with the arena,
 * and the rest starts with it. */
static Status add_at_edge(Arena *arena, const Plan *plan, Instruction op, bool written,
                          Code *code) {
    op.terms = arena_copy(arena, op.terms, op.term_count, sizeof *op.terms);
    if (!op.terms)
        return status_out_of_memory();
    MemoryOperand operand;
    for (OperandCursor c = operands_of(plan, &op); operands_next(&c, &operand);) {
        if (operand.words > EDGE_WORDS)
            return STATUS_OK;
        uint64_t offset = operand.written == written ? (2 * EDGE_WORDS - operand.words) / 8 * 8 : 0;
        *operand.ref = (Ref){.space = REF_FRAME, .offset = offset, .polys = operand.ref->polys};
    }
    ARENA_PUSH(arena, code->instructions, code->count, op);
    return STATUS_OK;
}

static bool has_own_operands(const Instruction *op) {
    return op->opcode != OP_CALL && (op->dst.space != REF_NONE || op->src.space != REF_NONE);
}

static Status add_all_at_edges(Arena *arena, const Plan *plan, const Code *from, Code *code) {
    for (const Instruction *op = from->instructions; op < from->instructions + from->count; op++)
        for (int written = 0; has_own_operands(op) && written < 2; written++)
            TRY(add_at_edge(arena, plan, *op, written, code));
    return STATUS_OK;
}

/* The instructions that fit the time, from a place that any change to the plan moves. */
static Status choose_stretch(const Plan *plan, const CostModel *costs, Code *code) {
    uint8_t id[PLAN_ID_BYTES];
    TRY(plan_content_id(plan, id));
    uint32_t first = code->count * id[0] / 256, end = first;
    double seconds = 0;
    while (end < code->count &&
           (seconds += cost_seconds(costs, &code->instructions[end])) <= MOST_SECONDS / 2)
        end++;
    if (end == code->count)
        while (first > 0 &&
               (seconds += cost_seconds(costs, &code->instructions[first - 1])) <= MOST_SECONDS / 2)
            first--;
    *code = (Code){code->instructions + first, end - first};
    return STATUS_OK;
}

static Status run_one_by_one(Arena *arena, const Plan *plan, const CostModel *costs) {
    DeviceProgram device = {.arena_words = 2 * EDGE_WORDS};
    for (uint32_t i = 0; i < plan->routine_count; i++)
        TRY(add_all_at_edges(arena, plan, &plan->routines[i].code, &device.compute));
    for (uint32_t i = 0; i < plan_program_count(plan); i++)
        TRY(add_all_at_edges(arena, plan, &plan->devices[i].compute, &device.compute));
    TRY(choose_stretch(plan, costs, &device.compute));
    Plan apart = *plan;
    apart.devices = &device;
    apart.device_count = 1;
    if (plan->split.kind != SPLIT_NONE)
        TRY(plan_share_program(arena, &apart));
    return device.compute.count ? run_if_cheap(arena, &apart, costs) : STATUS_OK;
}

Status run_at_arena_edges(Arena *arena, Plan *plan, const Target *target) {
    for (uint32_t i = 0; i < plan->device_count; i++) {
        DeviceProgram *device = &plan->devices[i];
        device->arena_words = end_of_operands(plan, &device->compute,
                                              end_of_operands(plan, &device->communication, 0));
    }
    require_ok(plan_verify(plan));
    CostModel costs;
    TRY(cost_model_create(arena, plan, target, &costs));
    TRY(run_if_cheap(arena, plan, &costs));
    return run_one_by_one(arena, plan, &costs);
}

#include "plans/statistics.h"

#include "base/integers.h"
#include "plans/opcodes.h"
#include "plans/saturating.h"
#include "plans/traffic.h"

static void add_counts(PlanCounts *sum, PlanCounts part, uint64_t times) {
    sum->key_switches =
        saturating_add(sum->key_switches, saturating_multiply(part.key_switches, times));
    sum->bootstraps = saturating_add(sum->bootstraps, saturating_multiply(part.bootstraps, times));
    sum->sent_bytes = saturating_add(sum->sent_bytes, saturating_multiply(part.sent_bytes, times));
}

static PlanCounts count_instruction(const PlanCounts *routines, const Instruction *op) {
    PlanCounts counts = {
        .key_switches = op->opcode == OP_KEY_SWITCH,
        .bootstraps = op->opcode == OP_RAISE,
        .sent_bytes = op->opcode == OP_SEND ? op->words * sizeof(uint64_t) : 0,
    };
    if (op->opcode == OP_CALL)
        add_counts(&counts, routines[op->index], op->repeat);
    return counts;
}

static void charge(const Plan *plan, DeviceStatistics *device, uint32_t layer, PlanCounts counts) {
    add_counts(&device->total, counts, 1);
    if (plan->layer_count)
        add_counts(&device->layers[layer], counts, 1);
}

static uint32_t last_layer(const Code *code) {
    for (uint32_t i = code->count; i-- > 0;)
        if (code->instructions[i].opcode == OP_LAYER)
            return code->instructions[i].index;
    return 0;
}

static Status count_streams(Arena *scratch, const SplitTraffic *traffic, const PlanCounts *routines,
                            uint32_t rank, DeviceStatistics *device) {
    const Plan *plan = traffic->plan;
    const DeviceProgram *program = &plan->devices[rank];
    uint32_t *event_layers;
    ARENA_NEW(scratch, event_layers, program->event_count);
    uint32_t layer = last_layer(&program->compute);
    for (uint32_t i = program->compute.count; i-- > 0;) {
        const Instruction *op = &program->compute.instructions[i];
        if (op->opcode == OP_LAYER)
            layer = op->index;
        if (op->opcode == OP_RECORD)
            event_layers[op->index] = layer;
        PlanCounts counts = {0};
        if (rank < plan_program_count(plan))
            counts = count_instruction(routines, op);
        counts.sent_bytes = split_sent_bytes(traffic, op, rank);
        charge(plan, device, layer, counts);
    }
    for (uint32_t i = 0; i < program->communication.count; i++) {
        const Instruction *op = &program->communication.instructions[i];
        if (op->opcode == OP_WAIT)
            layer = max_u32(layer, event_layers[op->index]);
        charge(plan, device, layer, count_instruction(routines, op));
    }
    return STATUS_OK;
}

typedef struct {
    bool *routines, *keys, *encodings;
} Uses;

static void mark_uses(const Code *code, Uses *uses) {
    for (uint32_t i = 0; i < code->count; i++) {
        const Instruction *op = &code->instructions[i];
        if (op->opcode == OP_CALL)
            uses->routines[op->index] = true;
        if (op->opcode == OP_KEY_SWITCH)
            uses->keys[op->index] = true;
        if (op->opcode == OP_MATMUL)
            uses->encodings[op->index] = true;
        for (uint32_t t = 0; t < op->term_count; t++)
            if (term_has_plaintext(&op->terms[t]))
                uses->encodings[op->terms[t].encoding] = true;
    }
}

static uint64_t resident_bytes(const Plan *plan, uint32_t index) {
    const Encoding *encoding = &plan->encodings[index];
    return encoding->resident ? encoding_words(plan, encoding) * sizeof(uint64_t) : 0;
}

static Status count_constants(Arena *arena, Arena *scratch, const Plan *plan, uint32_t rank,
                              DeviceStatistics *device) {
    const Ring *ring = &plan->ring;
    SplitShare share = {plan->split, rank};
    Uses uses;
    ARENA_NEW(scratch, uses.routines, plan->routine_count);
    ARENA_NEW(arena, uses.keys, ring->key_count);
    ARENA_NEW(arena, uses.encodings, plan->encoding_count);
    device->uses_key = uses.keys;
    device->uses_encoding = uses.encodings;
    mark_uses(&plan->devices[rank].compute, &uses);
    for (uint32_t i = plan->routine_count; i-- > 0;)
        if (uses.routines[i])
            mark_uses(&plan->routines[i].code, &uses);
    for (uint32_t i = 0; i < ring->key_count; i++)
        if (uses.keys[i])
            device->key_bytes += share_key_words(share, ring, &ring->keys[i]) * sizeof(uint64_t);
    for (uint32_t i = 0; i < plan->encoding_count; i++)
        if (uses.encodings[i])
            device->resident_bytes += resident_bytes(plan, i);
    return STATUS_OK;
}

static Status count_code(Arena *arena, Arena *scratch, const Plan *plan, PlanStatistics *out) {
    PlanCounts *routines;
    ARENA_NEW(scratch, routines, plan->routine_count);
    for (uint32_t r = 0; r < plan->routine_count; r++) {
        const Code *code = &plan->routines[r].code;
        for (uint32_t i = 0; i < code->count; i++)
            add_counts(&routines[r], count_instruction(routines, &code->instructions[i]), 1);
        out->instructions += code->count;
    }
    SplitTraffic traffic;
    TRY(split_traffic_create(scratch, plan, &traffic));
    for (uint32_t d = 0; d < plan->device_count; d++) {
        const DeviceProgram *program = &plan->devices[d];
        DeviceStatistics *device = &out->devices[d];
        ARENA_NEW(arena, device->layers, plan->layer_count);
        TRY(count_streams(scratch, &traffic, routines, d, device));
        TRY(count_constants(arena, scratch, plan, d, device));
        device->arena_bytes = program->arena_words * sizeof(uint64_t);
        out->arena_bytes += device->arena_bytes;
        if (d < plan_program_count(plan))
            out->instructions += (uint64_t)program->compute.count + program->communication.count;
        add_counts(&out->total, device->total, 1);
        for (uint32_t layer = 0; layer < plan->layer_count; layer++)
            add_counts(&out->layers[layer], device->layers[layer], 1);
    }
    return STATUS_OK;
}

Status plan_statistics(Arena *arena, const Plan *plan, PlanStatistics *out) {
    *out = (PlanStatistics){.key_bytes = ring_key_bytes(&plan->ring)};
    for (uint32_t i = 0; i < plan->encoding_count; i++)
        out->resident_bytes += resident_bytes(plan, i) * max_u32(plan->split.devices, 1);
    for (uint32_t i = 0; i < plan->table_count; i++)
        out->table_bytes = saturating_add(out->table_bytes, table_bytes(&plan->tables[i]));
    ARENA_NEW(arena, out->layers, plan->layer_count);
    ARENA_NEW(arena, out->devices, plan->device_count);
    Arena scratch = {0};
    Status status = count_code(arena, &scratch, plan, out);
    arena_release(&scratch);
    return status;
}

#include "compiler/footprint.h"

#include "plans/opcodes.h"
#include "plans/operands.h"

/* Each list holds the last layer, plus 1, that used the item. */
typedef struct {
    const Plan *plan;
    uint32_t *routines, *keys, *tables;
    uint32_t stamp;
    Footprint *footprint;
} Walk;

static bool first_use(const Walk *walk, uint32_t *last) {
    bool first = *last != walk->stamp;
    *last = walk->stamp;
    return first;
}

static void use_encoding(Walk *walk, uint32_t encoding) {
    uint32_t table = walk->plan->encodings[encoding].table;
    if (first_use(walk, &walk->tables[table]))
        walk->footprint->table_bytes += table_bytes(&walk->plan->tables[table]);
}

static void use_constants(Walk *walk, const Instruction *op) {
    const Ring *ring = &walk->plan->ring;
    if (op->opcode == OP_KEY_SWITCH && first_use(walk, &walk->keys[op->index]))
        walk->footprint->key_bytes += key_words(ring, &ring->keys[op->index]) * sizeof(uint64_t);
    if (op->opcode == OP_ENCODE || op->opcode == OP_MATMUL)
        use_encoding(walk, op->index);
    for (uint32_t i = 0; i < op->term_count; i++)
        if (term_has_plaintext(&op->terms[i]))
            use_encoding(walk, op->terms[i].encoding);
    if (op->opcode != OP_CALL || !first_use(walk, &walk->routines[op->index]))
        return;
    const Code *code = &walk->plan->routines[op->index].code;
    for (uint32_t i = 0; i < code->count; i++)
        use_constants(walk, &code->instructions[i]);
}

static void use_arena(const Plan *plan, const Instruction *op, uint64_t *bytes) {
    MemoryOperand operand;
    for (OperandCursor c = operands_of(plan, op); operands_next(&c, &operand);) {
        uint64_t end = (operand.ref->offset + operand.words) * sizeof(uint64_t);
        *bytes = end > *bytes ? end : *bytes;
    }
}

Status layer_footprints(Arena *arena, const Plan *plan, Footprint **layers) {
    Walk walk = {.plan = plan};
    ARENA_NEW(arena, *layers, plan->layer_count);
    ARENA_NEW(arena, walk.routines, plan->routine_count);
    ARENA_NEW(arena, walk.keys, plan->ring.key_count);
    ARENA_NEW(arena, walk.tables, plan->table_count);
    uint32_t next[PLAN_MAX_DEVICES] = {0};
    for (uint32_t layer = 0; layer < plan->layer_count; layer++) {
        walk.stamp = layer + 1;
        walk.footprint = &(*layers)[layer];
        for (uint32_t device = 0; device < plan->device_count; device++) {
            const Code *code = &plan->devices[device].compute;
            for (bool ended = false; !ended && next[device] < code->count;) {
                const Instruction *op = &code->instructions[next[device]++];
                use_constants(&walk, op);
                use_arena(plan, op, &walk.footprint->arena_bytes[device]);
                ended = op->opcode == OP_LAYER;
            }
        }
    }
    return STATUS_OK;
}

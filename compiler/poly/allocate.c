/* Buffers become offsets: the largest first, each at the lowest place that is free for its life. */
#include "compiler/poly/poly.h"

#include "base/integers.h"
#include "base/parallel.h"
#include "compiler/poly/occupancy.h"
#include "plans/operands.h"
#include "plans/verify.h"

enum {
    WORD_ALIGNMENT = 8
};

typedef struct {
    uint64_t words;
    uint32_t index, from, until;
} Life;

static Life *find_lives(Arena *arena, const Plan *plan, const Code *code,
                        const PolyBuffers *buffers) {
    Life *lives = arena_alloc(arena, buffers->count, sizeof *lives);
    for (uint32_t i = 0; lives && i < buffers->count; i++) {
        const PolyBuffer *buffer = &buffers->items[i];
        lives[i] = (Life){buffer->words, i, buffer->held_until ? buffer->held_from : UINT32_MAX,
                          buffer->held_until};
    }
    for (uint32_t at = 0; lives && at < code->count; at++) {
        Instruction *op = &code->instructions[at];
        for (size_t i = 0, count = operand_ref_count(op); i < count; i++) {
            const Ref *ref = operand_ref(op, i);
            if (ref->space != REF_BUFFER)
                continue;
            Life *life = &lives[ref->index];
            life->from = min_u32(life->from, at);
            life->until = max_u32(life->until, at + 1);
        }
        if (op->opcode == OP_CALL && op->dst.space == REF_BUFFER)
            lives[op->dst.index].words = plan->routines[op->index].frame_words;
    }
    return lives;
}

/* A stable radix sort, a byte at a time, that skips the bytes in which all sizes agree. */
static Life *largest_first(Arena *arena, Life *lives, uint32_t count) {
    Life *sorted = arena_alloc(arena, count, sizeof *sorted);
    uint64_t differing = 0;
    for (uint32_t i = 1; i < count; i++)
        differing |= lives[i].words ^ lives[0].words;
    for (uint32_t shift = 0; sorted && differing; shift += 8, differing >>= 8) {
        if (!(uint8_t)differing)
            continue;
        uint32_t starts[UINT8_MAX + 2] = {0};
        for (uint32_t i = 0; i < count; i++)
            starts[(uint8_t)(~lives[i].words >> shift) + 1]++;
        for (uint32_t digit = 1; digit <= UINT8_MAX; digit++)
            starts[digit] += starts[digit - 1];
        for (uint32_t i = 0; i < count; i++)
            sorted[starts[(uint8_t)(~lives[i].words >> shift)]++] = lives[i];
        Life *spare = lives;
        lives = sorted;
        sorted = spare;
    }
    return sorted ? lives : NULL;
}

static void rewrite(Code *code, const uint64_t *offsets) {
    for (uint32_t at = 0; at < code->count; at++) {
        Instruction *op = &code->instructions[at];
        for (size_t i = 0, count = operand_ref_count(op); i < count; i++) {
            Ref *ref = operand_ref(op, i);
            if (ref->space == REF_BUFFER)
                *ref = (Ref){REF_FRAME, 0, offsets[ref->index] + ref->offset, ref->polys};
        }
    }
}

static Status allocate_in(Arena *arena, const Plan *plan, Code *code, Code *beside,
                          const PolyBuffers *buffers, uint64_t *total) {
    Life *lives = find_lives(arena, plan, code, buffers);
    lives = lives ? largest_first(arena, lives, buffers->count) : NULL;
    if (!lives)
        return status_out_of_memory();
    Occupancy *occupancy;
    TRY(occupancy_create(arena, code->count, &occupancy));
    uint64_t *offsets;
    ARENA_NEW(arena, offsets, buffers->count);
    *total = 0;
    for (const Life *life = lives; life < lives + buffers->count && life->words; life++) {
        uint64_t words = life->words + -life->words % WORD_ALIGNMENT,
                 *offset = &offsets[life->index];
        TRY(occupancy_take(occupancy, life->from, life->until, words, offset));
        *total = *offset + words > *total ? *offset + words : *total;
    }
    rewrite(code, offsets);
    rewrite(beside, offsets);
    return STATUS_OK;
}

/* `beside` is code that shares the buffers, and runs while they are held. */
static Status allocate(const Plan *plan, Code *code, Code *beside, const PolyBuffers *buffers,
                       uint64_t *total) {
    Arena scratch = {0};
    Status status = allocate_in(&scratch, plan, code, beside, buffers, total);
    arena_release(&scratch);
    return status;
}

static Status allocate_device(void *context, uint32_t worker, size_t index) {
    (void)worker;
    PolyProgram *program = context;
    DeviceProgram *device = &program->plan.devices[index];
    return allocate(&program->plan, &device->compute, &device->communication,
                    &program->device_buffers[index], &device->arena_words);
}

Status poly_allocate(PolyProgram *program) {
    Plan *plan = &program->plan;
    for (uint32_t i = 0; i < plan->routine_count; i++)
        TRY(allocate(plan, &plan->routines[i].code, &(Code){0}, &program->routine_buffers[i],
                     &plan->routines[i].frame_words));
    TRY(parallel_for(plan_program_count(plan), plan_pass_workers(plan), allocate_device, program));
    for (uint32_t i = plan_program_count(plan); i < plan->device_count; i++)
        plan->devices[i] = plan->devices[0];
    return STATUS_OK;
}

/* Buffers become offsets: the largest first, each at the lowest place that is free for its life. */
#include "compiler/poly/poly.h"

#include <stdlib.h>

#include "base/integers.h"
#include "plans/operands.h"

/* Time is cut into stretches of this many instructions, each listing the buffers that live in it.
 */
enum {
    STRETCH = 32,
    WORD_ALIGNMENT = 8
};

typedef struct {
    uint64_t words, offset;
    uint32_t index, from, until;
} Life;

typedef struct {
    const Life **items;
    uint32_t count;
} Lives;

static Life *find_lives(Arena *arena, const Plan *plan, const Code *code,
                        const PolyBuffers *buffers) {
    Life *lives = arena_alloc(arena, buffers->count, sizeof *lives);
    for (uint32_t i = 0; lives && i < buffers->count; i++) {
        const PolyBuffer *buffer = &buffers->items[i];
        lives[i] = (Life){buffer->words, 0, i, buffer->held_until ? buffer->held_from : UINT32_MAX,
                          buffer->held_until};
    }
    for (uint32_t at = 0; lives && at < code->count; at++) {
        MemoryOperand operand;
        for (OperandCursor c = operands_of(plan, &code->instructions[at]);
             operands_next(&c, &operand);) {
            if (operand.ref->space != REF_BUFFER)
                continue;
            Life *life = &lives[operand.ref->index];
            life->from = min_u32(life->from, at);
            life->until = max_u32(life->until, at + 1);
            life->words = life->words ? life->words : operand.words;
        }
    }
    return lives;
}

static int larger_first(const void *left, const void *right) {
    const Life *a = left, *b = right;
    if (a->words != b->words)
        return a->words > b->words ? -1 : 1;
    return a->index < b->index ? -1 : 1;
}

static int lower_first(const void *left, const void *right) {
    const Life *a = *(const Life *const *)left, *b = *(const Life *const *)right;
    return (a->offset > b->offset) - (a->offset < b->offset);
}

/* `rivals` has room for every buffer. */
static uint64_t lowest_gap(const Lives *stretches, const Life *life, const Life **rivals) {
    uint32_t count = 0, first = life->from / STRETCH;
    for (uint32_t stretch = first; stretch * STRETCH < life->until; stretch++) {
        for (uint32_t i = 0; i < stretches[stretch].count; i++) {
            const Life *other = stretches[stretch].items[i];
            bool seen = stretch > first && other->from < stretch * STRETCH;
            if (!seen && other->from < life->until && life->from < other->until)
                rivals[count++] = other;
        }
    }
    qsort(rivals, count, sizeof *rivals, lower_first);
    uint64_t offset = 0;
    for (uint32_t i = 0; i < count && rivals[i]->offset < offset + life->words; i++) {
        uint64_t end = rivals[i]->offset + rivals[i]->words;
        end += -end % WORD_ALIGNMENT;
        offset = end > offset ? end : offset;
    }
    return offset;
}

static void rewrite(const Plan *plan, Code *code, const uint64_t *offsets) {
    for (uint32_t at = 0; at < code->count; at++) {
        MemoryOperand operand;
        for (OperandCursor c = operands_of(plan, &code->instructions[at]);
             operands_next(&c, &operand);) {
            Ref *ref = operand.ref;
            if (ref->space == REF_BUFFER)
                *ref = (Ref){REF_FRAME, 0, offsets[ref->index] + ref->offset, ref->polys};
        }
    }
}

static Status allocate_in(Arena *arena, const Plan *plan, Code *code, Code *beside,
                          const PolyBuffers *buffers, uint64_t *total) {
    Life *lives = find_lives(arena, plan, code, buffers);
    if (!lives)
        return status_out_of_memory();
    Lives *stretches;
    const Life **rivals;
    uint64_t *offsets;
    ARENA_NEW(arena, stretches, code->count / STRETCH + 1);
    ARENA_NEW(arena, rivals, buffers->count);
    ARENA_NEW(arena, offsets, buffers->count);
    qsort(lives, buffers->count, sizeof *lives, larger_first);
    *total = 0;
    for (Life *life = lives; life < lives + buffers->count && life->words; life++) {
        offsets[life->index] = life->offset = lowest_gap(stretches, life, rivals);
        for (uint32_t stretch = life->from / STRETCH; stretch * STRETCH < life->until; stretch++)
            ARENA_PUSH(arena, stretches[stretch].items, stretches[stretch].count, life);
        *total = life->offset + life->words > *total ? life->offset + life->words : *total;
    }
    *total += -*total % WORD_ALIGNMENT;
    rewrite(plan, code, offsets);
    rewrite(plan, beside, offsets);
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

Status poly_allocate(PolyProgram *program) {
    Plan *plan = &program->plan;
    for (uint32_t i = 0; i < plan->routine_count; i++)
        TRY(allocate(plan, &plan->routines[i].code, &(Code){0}, &program->routine_buffers[i],
                     &plan->routines[i].frame_words));
    for (uint32_t i = 0; i < plan->device_count; i++) {
        DeviceProgram *device = &plan->devices[i];
        TRY(allocate(plan, &device->compute, &device->communication, &program->device_buffers[i],
                     &device->arena_words));
    }
    return STATUS_OK;
}

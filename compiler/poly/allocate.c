/* Buffers become offsets: the largest first, each at the lowest place that is free for its life. */
#include "compiler/poly/poly.h"

#include <stdlib.h>

#include "base/integers.h"
#include "plans/operands.h"

/* Time is cut into stretches of this many instructions, each listing the buffers that live in it.
 */
enum {
    STRETCH = 64,
    WORD_ALIGNMENT = 8
};

typedef struct {
    uint64_t words, offset;
    uint32_t index, from, until;
} Life;

typedef struct {
    const Life **items; /* by offset */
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

/* Raises `offset` past every buffer of the stretch that is in the way. */
static uint64_t first_gap(const Lives *stretch, const Life *life, uint64_t offset) {
    for (uint32_t i = 0; i < stretch->count && stretch->items[i]->offset < offset + life->words;
         i++) {
        const Life *other = stretch->items[i];
        if (other->offset + other->words > offset && other->from < life->until &&
            life->from < other->until)
            offset = other->offset + other->words;
    }
    return offset;
}

static uint64_t lowest_gap(const Lives *stretches, const Life *life) {
    uint32_t first = life->from / STRETCH, count = (life->until - 1) / STRETCH - first + 1;
    uint64_t offset = 0;
    for (uint32_t i = 0, agreed = 0; agreed < count; i = i + 1 < count ? i + 1 : 0) {
        uint64_t gap = first_gap(&stretches[first + i], life, offset);
        agreed = gap == offset ? agreed + 1 : 1;
        offset = gap;
    }
    return offset;
}

static Status insert(Arena *arena, Lives *stretch, const Life *life) {
    ARENA_PUSH(arena, stretch->items, stretch->count, life);
    uint32_t at = stretch->count - 1;
    for (; at && stretch->items[at - 1]->offset > life->offset; at--)
        stretch->items[at] = stretch->items[at - 1];
    stretch->items[at] = life;
    return STATUS_OK;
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
    uint64_t *offsets;
    ARENA_NEW(arena, stretches, code->count / STRETCH + 1);

    ARENA_NEW(arena, offsets, buffers->count);
    qsort(lives, buffers->count, sizeof *lives, larger_first);
    *total = 0;
    for (Life *life = lives; life < lives + buffers->count && life->words; life++) {
        life->words += -life->words % WORD_ALIGNMENT;
        offsets[life->index] = life->offset = lowest_gap(stretches, life);
        for (uint32_t stretch = life->from / STRETCH; stretch * STRETCH < life->until; stretch++)
            TRY(insert(arena, &stretches[stretch], life));
        *total = life->offset + life->words > *total ? life->offset + life->words : *total;
    }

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

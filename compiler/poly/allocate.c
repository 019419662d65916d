/* Buffers become offsets: the largest first, each at the lowest place that is free for its life. */
#include "compiler/poly/poly.h"

#include <string.h>

#include "base/integers.h"
#include "base/parallel.h"
#include "plans/operands.h"

/* Time is cut into stretches of instructions, each listing the buffers that live in it. */
enum {
    SHORTEST_STRETCH = 32,
    WORD_ALIGNMENT = 8
};

typedef struct {
    uint64_t words;
    uint32_t index, from, until;
} Life;

typedef struct {
    uint64_t begin, end;
    uint32_t from, until;
} Placed;

typedef struct {
    Placed *items; /* by offset */
    uint32_t count, room;
    uint32_t passed; /* by the search in hand */
} Stretch;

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

/* Raises `offset` past every buffer of the stretch that is in the way. An offset only rises, so
 * what a search has passed is never in its way again. */
static uint64_t first_gap(Stretch *stretch, Life life, uint64_t offset) {
    uint32_t at = stretch->passed;
    for (; at < stretch->count && stretch->items[at].begin < offset + life.words; at++) {
        const Placed *other = &stretch->items[at];
        bool meets = (other->from < life.until) & (life.from < other->until);
        uint64_t end = meets ? other->end : 0;
        offset = end > offset ? end : offset;
    }
    stretch->passed = at;
    return offset;
}

/* A sixteenth of the mean life: a buffer lies in few stretches, and meets few others there. No
 * offset depends on it. */
static uint32_t stretch_length(const Life *lives, uint32_t count) {
    uint64_t total = 0;
    for (const Life *life = lives; life < lives + count && life->words; life++)
        total += life->until - min_u32(life->from, life->until);
    return max_u32(SHORTEST_STRETCH, (uint32_t)(total / max_u32(count, 1) / 16));
}

static uint64_t lowest_gap(Stretch *stretches, uint32_t length, const Life *life) {
    uint32_t first = life->from / length, count = (life->until - 1) / length - first + 1;
    uint64_t offset = 0;
    for (uint32_t i = 0, agreed = 0; agreed < count; i = i + 1 < count ? i + 1 : 0) {
        uint64_t gap = first_gap(&stretches[first + i], *life, offset);
        agreed = gap == offset ? agreed + 1 : 1;
        offset = gap;
    }
    return offset;
}

static bool adjoins(const Placed *below, const Placed *above) {
    return below->end == above->begin && below->from == above->from && below->until == above->until;
}

/* Neighbours that live alike within the stretch become one, which keeps the list short. Ends the
 * search, which has passed all that begin lower. */
static Status insert(Arena *arena, Stretch *stretch, Placed placed) {
    uint32_t at = stretch->passed;
    stretch->passed = 0;
    while (at && stretch->items[at - 1].begin > placed.begin)
        at--;
    Placed *items = stretch->items;
    bool joins_below = at && adjoins(&items[at - 1], &placed);
    if (joins_below && at < stretch->count && adjoins(&placed, &items[at])) {
        items[at - 1].end = items[at].end;
        memmove(items + at, items + at + 1, (--stretch->count - at) * sizeof *items);
    } else if (joins_below) {
        items[at - 1].end = placed.end;
    } else {
        if (stretch->count == stretch->room)
            ARENA_PUSH(arena, stretch->items, stretch->room, placed);
        items = stretch->items;
        memmove(items + at + 1, items + at, (stretch->count++ - at) * sizeof *items);
        items[at] = placed;
    }
    return STATUS_OK;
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
    uint32_t length = stretch_length(lives, buffers->count);
    Stretch *stretches;
    uint64_t *offsets;
    ARENA_NEW(arena, stretches, code->count / length + 1);
    ARENA_NEW(arena, offsets, buffers->count);
    *total = 0;
    for (Life *life = lives; life < lives + buffers->count && life->words; life++) {
        life->words += -life->words % WORD_ALIGNMENT;
        uint64_t offset = offsets[life->index] = lowest_gap(stretches, length, life);
        uint64_t end = offset + life->words;
        for (uint32_t i = life->from / length; i * length < life->until; i++)
            TRY(insert(arena, &stretches[i],
                       (Placed){offset, end, max_u32(life->from, i * length),
                                min_u32(life->until, (i + 1) * length)}));
        *total = end > *total ? end : *total;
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
    TRY(parallel_for(plan_program_count(plan), parallel_workers(), allocate_device, program));
    for (uint32_t i = plan_program_count(plan); i < plan->device_count; i++)
        plan->devices[i] = plan->devices[0];
    return STATUS_OK;
}

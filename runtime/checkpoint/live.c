/* Goes forward through the code, and notes for each word whether it is first read or written. */
#include "runtime/checkpoint/live.h"

#include <string.h>

#include "plans/opcodes.h"
#include "plans/operands.h"

enum {
    /* An address is its space (0 for the frame, 1 + i for argument i) above an offset. The verifier
     * keeps offsets within 2^48, so the ranges of two spaces never adjoin. */
    OFFSET_BITS = 49,
    MOST_RANGES_A_CALL = 1 << 14
};

typedef struct {
    uint64_t begin, end;
    bool read;
} Range;

typedef struct {
    Range *items; /* ascending and disjoint */
    size_t count, capacity;
} FirstUses;

typedef struct {
    Arena *arena;
    const Plan *plan;
    FirstUses *routines;
} Analysis;

static uint64_t address_of(const Ref *ref) {
    uint64_t space = ref->space == REF_ARGUMENT ? ref->index + 1 : 0;
    return (space << OFFSET_BITS) + ref->offset;
}

static size_t first_ending_after(const FirstUses *uses, uint64_t address) {
    size_t low = 0, high = uses->count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (uses->items[middle].end > address)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

static Status make_room(Arena *arena, FirstUses *uses) {
    if (uses->count < uses->capacity)
        return STATUS_OK;
    Range *items;
    uses->capacity = 2 * uses->capacity + 8;
    ARENA_NEW(arena, items, uses->capacity);
    if (uses->count)
        memcpy(items, uses->items, uses->count * sizeof *items);
    uses->items = items;
    return STATUS_OK;
}

static bool continues(Range first, Range second) {
    return first.end == second.begin && first.read == second.read;
}

/* `range` lies in the gap before item `at`. */
static Status fill_gap(Arena *arena, FirstUses *uses, size_t at, Range range) {
    TRY(make_room(arena, uses));
    size_t after = at;
    if (after < uses->count && continues(range, uses->items[after]))
        range.end = uses->items[after++].end;
    if (at > 0 && continues(uses->items[at - 1], range))
        range.begin = uses->items[--at].begin;
    memmove(uses->items + at + 1, uses->items + after, (uses->count - after) * sizeof range);
    uses->items[at] = range;
    uses->count = uses->count + at + 1 - after;
    return STATUS_OK;
}

static Status note_use(Arena *arena, FirstUses *uses, Range range) {
    while (range.begin < range.end) {
        size_t at = first_ending_after(uses, range.begin);
        Range part = range;
        if (at < uses->count && uses->items[at].begin <= range.begin) {
            range.begin = uses->items[at].end;
            continue;
        }
        if (at < uses->count && uses->items[at].begin < range.end)
            part.end = uses->items[at].begin;
        TRY(fill_gap(arena, uses, at, part));
        range.begin = part.end;
    }
    return STATUS_OK;
}

/* Notes the operands that are read, or else those that are only written. A call's frame counts as
 * read, because a routine need not write all of it. */
static Status note_operands(const Analysis *analysis, FirstUses *uses, const Instruction *op,
                            bool read) {
    MemoryOperand operand;
    for (OperandCursor cursor = operands_of(analysis->plan, op);
         operands_next(&cursor, &operand);) {
        uint64_t begin = address_of(operand.ref);
        if ((operand.read || op->opcode == OP_CALL) == read)
            TRY(note_use(analysis->arena, uses, (Range){begin, begin + operand.words, read}));
    }
    return STATUS_OK;
}

static Status note_repetition(const Analysis *analysis, FirstUses *uses, const Instruction *call,
                              uint32_t repetition) {
    const FirstUses *routine = &analysis->routines[call->index];
    for (size_t i = 0; i < routine->count; i++) {
        Range range = routine->items[i];
        uint64_t space = range.begin >> OFFSET_BITS;
        CallArgument place = space ? call->arguments[space - 1] : (CallArgument){call->dst, 0};
        uint64_t begin = address_of(&place.ref) + repetition * place.stride +
                         (range.begin - (space << OFFSET_BITS));
        if (repetition == 0 || place.stride)
            TRY(note_use(analysis->arena, uses,
                         (Range){begin, begin + (range.end - range.begin), range.read}));
    }
    return STATUS_OK;
}

static Status note_instruction(const Analysis *analysis, FirstUses *uses, const Instruction *op) {
    if (op->opcode != OP_CALL ||
        (analysis->routines[op->index].count + 1) * op->repeat > MOST_RANGES_A_CALL) {
        TRY(note_operands(analysis, uses, op, true));
        return note_operands(analysis, uses, op, false);
    }
    for (uint32_t repetition = 0; repetition < op->repeat; repetition++)
        TRY(note_repetition(analysis, uses, op, repetition));
    return STATUS_OK;
}

static Status note_routines(Analysis *analysis) {
    const Plan *plan = analysis->plan;
    ARENA_NEW(analysis->arena, analysis->routines, plan->routine_count);
    for (uint32_t i = 0; i < plan->routine_count; i++) {
        const Code *code = &plan->routines[i].code;
        for (uint32_t at = 0; at < code->count; at++)
            TRY(note_instruction(analysis, &analysis->routines[i], &code->instructions[at]));
    }
    return STATUS_OK;
}

/* The verifier has excluded races, so every order that the events allow gives the same result. */
static Status note_streams(const Analysis *analysis, FirstUses *uses, const DeviceProgram *program,
                           const uint32_t from[STREAM_COUNT]) {
    bool *recorded;
    ARENA_NEW(analysis->arena, recorded, program->event_count);
    uint32_t positions[STREAM_COUNT] = {0};
    for (uint64_t left = (uint64_t)program->compute.count + program->communication.count; left;)
        for (StreamKind kind = 0; kind < STREAM_COUNT; kind++) {
            const Code *code = stream_code(program, kind);
            for (uint32_t *at = &positions[kind]; *at < code->count; ++*at, left--) {
                const Instruction *op = &code->instructions[*at];
                if (op->opcode == OP_WAIT && !recorded[op->index])
                    break;
                if (op->opcode == OP_RECORD)
                    recorded[op->index] = true;
                if (*at >= from[kind])
                    TRY(note_instruction(analysis, uses, op));
            }
        }
    return STATUS_OK;
}

Status live_extents(Arena *arena, const Plan *plan, const Cut *cut, uint32_t rank, Extents *out) {
    *out = (Extents){0};
    Analysis analysis = {.arena = arena, .plan = plan};
    FirstUses uses = {0};
    TRY(note_routines(&analysis));
    TRY(note_streams(&analysis, &uses, &plan->devices[rank], cut->positions[rank]));
    for (size_t i = 0; i < uses.count; i++) {
        Range range = uses.items[i];
        if (range.read)
            ARENA_PUSH(arena, out->items, out->count,
                       (Extent){range.begin, range.end - range.begin});
    }
    return STATUS_OK;
}

#include <inttypes.h>

#include "plans/operands.h"
#include "plans/verify_parts.h"

static Status verify_bounds(const Scope *scope, const MemoryOperand *operand) {
    const Ref *ref = operand->ref;
    const char *space = scope->place == PLACE_ROUTINE ? "frame" : "arena";
    uint64_t room = scope->frame_words;
    if (ref->space == REF_ARGUMENT) {
        if (ref->index >= scope->parameter_count)
            return status_error("%s is in parameter %u, which does not exist", operand->role,
                                ref->index);
        if (operand->written && !scope->parameters[ref->index].written)
            return status_error("%s writes parameter %u, which is not marked as written",
                                operand->role, ref->index);
        space = "parameter";
        room = scope->parameters[ref->index].words;
    } else if (ref->space != REF_FRAME) {
        return status_error("%s has not been given a place in memory", operand->role);
    }
    if (ref->polys > 3)
        return status_error("%s has %u polys; expected at most 3", operand->role, ref->polys);
    if (ref->offset % 8)
        return status_error("%s is at offset %" PRIu64 ", not a multiple of 8", operand->role,
                            ref->offset);
    if (ref->offset > room || operand->words > room - ref->offset)
        return status_error("%s takes %" PRIu64 " words from offset %" PRIu64
                            ", outside the %s of %" PRIu64,
                            operand->role, operand->words, ref->offset, space, room);
    return STATUS_OK;
}

/* Memory that moves by `stride` at each repetition. It is within bounds, so below 2^48. */
typedef struct {
    const Ref *ref;
    int64_t words, stride;
} Extent;

/* Two parameters, or a parameter and the frame, are kept apart by each caller. */
static bool overlap(Extent a, Extent b, uint32_t repeat) {
    if (a.ref->space != b.ref->space ||
        (a.ref->space == REF_ARGUMENT && a.ref->index != b.ref->index) || !a.words || !b.words)
        return false;
    if (a.stride < b.stride)
        return overlap(b, a, repeat);
    /* a gains on b: look at the first repetition at which its end is past b's start. */
    int64_t lead = (int64_t)a.ref->offset - (int64_t)b.ref->offset, gain = a.stride - b.stride;
    if (lead + a.words > 0)
        return lead < b.words;
    if (!gain)
        return false;
    int64_t repetition = (-a.words - lead) / gain + 1;
    return repetition < repeat && lead + repetition * gain < b.words;
}

static Extent argument_extent(const Routine *routine, const Instruction *call, uint32_t i) {
    return (Extent){&call->arguments[i].ref, (int64_t)routine->parameters[i].words,
                    (int64_t)call->arguments[i].stride};
}

static Status verify_call_overlaps(const Routine *routine, const Instruction *call) {
    Extent frame = {&call->dst, (int64_t)routine->frame_words, 0};
    for (uint32_t i = 0; i < call->argument_count; i++) {
        Extent argument = argument_extent(routine, call, i);
        if (overlap(argument, frame, call->repeat))
            return status_error("argument %u overlaps the frame", i);
        if (!routine->parameters[i].written)
            continue;
        for (uint32_t j = 0; j < call->argument_count; j++)
            if (j != i && overlap(argument, argument_extent(routine, call, j), call->repeat))
                return status_error("written argument %u overlaps argument %u", i, j);
    }
    return STATUS_OK;
}

static Status verify_dst_overlaps(const Plan *plan, const Instruction *op) {
    OperandCursor cursor = operands_of(plan, op);
    MemoryOperand dst, other;
    if (op->dst.space == REF_NONE || !operands_next(&cursor, &dst))
        return STATUS_OK;
    while (operands_next(&cursor, &other)) {
        bool coincides = other.may_be_dst && other.ref->offset == dst.ref->offset;
        if (!coincides && overlap((Extent){dst.ref, (int64_t)dst.words, 0},
                                  (Extent){other.ref, (int64_t)other.words, 0}, 1))
            return status_error("dst overlaps %s", other.role);
    }
    return STATUS_OK;
}

Status verify_memory(const Scope *scope, const Instruction *op) {
    MemoryOperand operand;
    for (OperandCursor cursor = operands_of(scope->plan, op); operands_next(&cursor, &operand);)
        TRY(verify_bounds(scope, &operand));
    if (op->opcode == OP_CALL)
        return verify_call_overlaps(&scope->plan->routines[op->index], op);
    return verify_dst_overlaps(scope->plan, op);
}

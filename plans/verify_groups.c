#include <stdlib.h>

#include "plans/verify_parts.h"

typedef struct {
    uint64_t begin, end;
    uint32_t position;
    bool receives;
} Member;

static int by_address(const void *a, const void *b) {
    const Member *left = a, *right = b;
    if (left->begin != right->begin)
        return left->begin < right->begin ? -1 : 1;
    return left->position < right->position ? -1 : 1;
}

/* Sends may share memory with each other; a receive shares it with nothing. */
static Status verify_overlaps(Member *members, uint32_t count) {
    qsort(members, count, sizeof *members, by_address);
    Member furthest = {0}, last_receive = {0};
    for (uint32_t i = 0; i < count; i++) {
        const Member *member = &members[i];
        const Member *earlier = member->receives ? &furthest : &last_receive;
        if (member->begin < earlier->end)
            return status_error("instructions %u and %u share memory, and one of them receives",
                                earlier->position, member->position);
        if (member->end > furthest.end)
            furthest = *member;
        if (member->receives)
            last_receive = *member;
    }
    return STATUS_OK;
}

static Status verify_group(const Code *code, uint32_t position, Member *members) {
    uint32_t count = code->instructions[position].index;
    if (count > code->count - position - 1)
        return status_error("holds %u transfers, but the stream ends after %u", count,
                            code->count - position - 1);
    for (uint32_t i = 0; i < count; i++) {
        uint32_t at = position + 1 + i;
        const Instruction *op = &code->instructions[at];
        if (!instruction_is_transfer(op))
            return status_error("instruction %u is neither a send nor a receive", at);
        uint64_t begin = transfer_ref(op)->offset;
        members[i] = (Member){begin, begin + op->words, at, op->opcode == OP_RECEIVE};
    }
    return verify_overlaps(members, count);
}

Status verify_groups(Arena *scratch, const Plan *plan, uint32_t device) {
    const Code *code = &plan->devices[device].communication;
    Member *members;
    ARENA_NEW(scratch, members, code->count);
    for (uint32_t i = 0; i < code->count; i += instruction_span(&code->instructions[i]))
        if (code->instructions[i].opcode == OP_GROUP)
            TRY(verify_locate(verify_group(code, i, members), plan, PLACE_COMMUNICATION, device,
                              i));
    return STATUS_OK;
}

/* The memory that an instruction touches, for the verifier and for buffer allocation. */
#ifndef AEGIS_PLANS_OPERANDS_H
#define AEGIS_PLANS_OPERANDS_H

#include "plans/plan.h"

enum {
    OPERAND_FIELDS = 4
};

/* An instruction's Refs, absent ones included, are numbered from 0: dst, src, aux and addend, then
 * the arguments of a call, or both Refs of each term. */
static inline size_t operand_ref_count(const Instruction *op) {
    return OPERAND_FIELDS +
           (op->opcode == OP_CALL ? op->argument_count : 2 * (size_t)op->term_count);
}

/* Writable if the instruction is. */
static inline Ref *operand_ref(const Instruction *op, size_t number) {
    if (number < OPERAND_FIELDS)
        return (Ref *)(number == 0   ? &op->dst
                       : number == 1 ? &op->src
                       : number == 2 ? &op->aux
                                     : &op->addend);
    number -= OPERAND_FIELDS;
    if (op->opcode == OP_CALL)
        return &op->arguments[number].ref;
    return number % 2 ? &op->terms[number / 2].b : &op->terms[number / 2].a;
}

typedef struct {
    Ref *ref;       /* as operand_ref gives it */
    uint64_t words; /* from the offset, over all repetitions of a call; UINT64_MAX on overflow */
    /* `read` means that the earlier contents matter. So it holds for a written call argument,
     * which a routine may read or write in part, and not for a call's frame. */
    bool read, written;
    bool may_be_dst;  /* plan.h lets it coincide with dst */
    const char *role; /* for messages */
} MemoryOperand;

typedef struct {
    const Plan *plan;
    const Instruction *instruction;
    size_t position;
} OperandCursor;

/* Visits, in that order, each Ref that is not REF_NONE, and works out what it spans. The
 * instruction's indices must be valid in `plan`.
 *
 *     MemoryOperand operand;
 *     for (OperandCursor c = operands_of(plan, instruction); operands_next(&c, &operand);) */
static inline OperandCursor operands_of(const Plan *plan, const Instruction *instruction) {
    return (OperandCursor){.plan = plan, .instruction = instruction};
}

bool operands_next(OperandCursor *cursor, MemoryOperand *out);

#endif

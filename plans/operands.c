#include "plans/operands.h"

#include "plans/saturating.h"

/* Cursor positions. Terms take two each from POSITION_LISTS, arguments one. */
enum {
    POSITION_DST,
    POSITION_SRC,
    POSITION_AUX,
    POSITION_ADDEND,
    POSITION_LISTS
};

static uint64_t cipher_words(const Plan *plan, uint32_t basis, const Ref *ref) {
    return split_words(plan->split, &plan->ring, &plan->ring.bases[basis], ref->polys);
}

static uint64_t array_words(const Plan *plan, uint32_t basis, uint32_t ciphertexts) {
    return split_words(plan->split, &plan->ring, &plan->ring.bases[basis], 2) * ciphertexts;
}

static const Gadget *gadget_of(const Plan *plan, const Instruction *op) {
    const Ring *ring = &plan->ring;
    return &ring->gadgets[op->opcode == OP_KEY_SWITCH ? ring->keys[op->index].gadget : op->index];
}

static uint64_t digit_words(const Plan *plan, const Instruction *op) {
    const Ring *ring = &plan->ring;
    return split_digit_words(plan->split, ring, gadget_of(plan, op), &ring->bases[op->basis]);
}

static uint64_t extended_words(const Plan *plan, const Instruction *op) {
    const Ring *ring = &plan->ring;
    Basis extended = basis_extended(&ring->bases[op->basis], gadget_of(plan, op));
    bool whole = op->opcode == OP_KEY_SWITCH && ring->keys[op->index].kind == KEY_ROTATE_DEALT;
    return split_words(whole ? (PlanSplit){0} : plan->split, ring, &extended, op->dst.polys);
}

/* Also the addend's. */
static uint64_t dst_words(const Plan *plan, const Instruction *op) {
    switch (op->opcode) {
    case OP_ENCODE:
        return encoding_words(plan, &plan->encodings[op->index]);
    case OP_MATMUL:
        return array_words(plan, op->basis, op->rows);
    case OP_DECOMPOSE:
        return digit_words(plan, op);
    case OP_KEY_SWITCH:
    case OP_EXTEND:
        return extended_words(plan, op);
    case OP_SCATTER:
        return array_words(plan, op->basis, plan->split.devices - 1);
    case OP_DIVIDE:
    case OP_RAISE:
        return cipher_words(plan, op->index, &op->dst);
    case OP_CALL:
        return plan->routines[op->index].frame_words;
    case OP_RECEIVE:
        return op->words;
    default:
        return cipher_words(plan, op->basis, &op->dst);
    }
}

static uint64_t src_words(const Plan *plan, const Instruction *op) {
    if (op->opcode == OP_SEND)
        return op->words;
    if (op->opcode == OP_MATMUL)
        return array_words(plan, op->basis, op->columns);
    if (op->opcode == OP_SCATTER)
        return ring_words(&plan->ring, plan->ring.bases[op->basis].count, 2);
    return cipher_words(plan, op->basis, &op->src);
}

static uint64_t aux_words(const Plan *plan, const Instruction *op) {
    return op->opcode == OP_MATMUL ? encoding_words(plan, &plan->encodings[op->index])
                                   : digit_words(plan, op);
}

static MemoryOperand input(const Ref *ref, uint64_t words, const char *role) {
    return (MemoryOperand){.ref = (Ref *)ref, .words = words, .read = true, .role = role};
}

static bool term_operand(const Plan *plan, const Instruction *op, const Term *term, bool second,
                         MemoryOperand *out) {
    const Ref *ref = second ? &term->b : &term->a;
    if (ref->space == REF_NONE)
        return false;
    if (second && term->kind != TERM_PRODUCT) {
        *out = input(ref, encoding_words(plan, &plan->encodings[term->encoding]),
                     "a term's plaintext");
        return true;
    }
    *out = input(ref, cipher_words(plan, op->basis, ref), "a term's ciphertext");
    out->may_be_dst = term->kind == TERM_CIPHER && ref->polys == op->dst.polys;
    return true;
}

static bool argument_operand(const Plan *plan, const Instruction *op, uint64_t number,
                             MemoryOperand *out) {
    const CallArgument *argument = &op->arguments[number];
    const Parameter *parameter = &plan->routines[op->index].parameters[number];
    if (argument->ref.space == REF_NONE)
        return false;
    uint64_t travel = saturating_multiply(argument->stride, op->repeat ? op->repeat - 1 : 0);
    *out = (MemoryOperand){(Ref *)&argument->ref, saturating_add(travel, parameter->words),
                           .read = true, .written = parameter->written, .role = "an argument"};
    return true;
}

/* False for an absent operand. */
static bool operand_at(const Plan *plan, const Instruction *op, uint64_t position,
                       MemoryOperand *out) {
    if (position >= POSITION_LISTS) {
        uint64_t item = position - POSITION_LISTS;
        return op->opcode == OP_CALL ? argument_operand(plan, op, item, out)
                                     : term_operand(plan, op, &op->terms[item / 2], item % 2, out);
    }
    if (position == POSITION_DST && op->dst.space != REF_NONE) {
        *out = input(&op->dst, dst_words(plan, op), op->opcode == OP_CALL ? "the frame" : "dst");
        out->read = op->accumulate;
        out->written = true;
    } else if (position == POSITION_SRC && op->src.space != REF_NONE) {
        *out = input(&op->src, src_words(plan, op), "src");
    } else if (position == POSITION_AUX && op->aux.space != REF_NONE) {
        *out = input(&op->aux, aux_words(plan, op), "aux");
    } else if (position == POSITION_ADDEND && op->addend.space != REF_NONE) {
        *out = input(&op->addend, dst_words(plan, op), "addend");
        out->may_be_dst = true;
    } else {
        return false;
    }
    return true;
}

__attribute__((noinline)) static bool next_of_any(OperandCursor *cursor, MemoryOperand *out) {
    const Instruction *op = cursor->instruction;
    uint64_t items = op->opcode == OP_CALL ? op->argument_count : 2 * (uint64_t)op->term_count;
    while (cursor->position < POSITION_LISTS + items)
        if (operand_at(cursor->plan, op, cursor->position++, out))
            return true;
    return false;
}

/* Most of a large plan's operands are the arguments of calls. */
bool operands_next(OperandCursor *cursor, MemoryOperand *out) {
    const Instruction *op = cursor->instruction;
    if (op->opcode != OP_CALL || cursor->position < POSITION_LISTS)
        return next_of_any(cursor, out);
    while (cursor->position - POSITION_LISTS < op->argument_count)
        if (argument_operand(cursor->plan, op, cursor->position++ - POSITION_LISTS, out))
            return true;
    return false;
}

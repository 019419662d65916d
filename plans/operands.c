#include "plans/operands.h"

#include "plans/saturating.h"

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

static MemoryOperand input(Ref *ref, uint64_t words, const char *role) {
    return (MemoryOperand){.ref = ref, .words = words, .read = true, .role = role};
}

static MemoryOperand term_operand(const Plan *plan, const Instruction *op, const Term *term,
                                  Ref *ref) {
    if (ref == &term->b && term->kind != TERM_PRODUCT)
        return input(ref, encoding_words(plan, &plan->encodings[term->encoding]),
                     "a term's plaintext");
    MemoryOperand operand = input(ref, cipher_words(plan, op->basis, ref), "a term's ciphertext");
    operand.may_be_dst = term->kind == TERM_CIPHER && ref->polys == op->dst.polys;
    return operand;
}

static MemoryOperand argument_operand(const Plan *plan, const Instruction *op, size_t number,
                                      Ref *ref) {
    const Parameter *parameter = &plan->routines[op->index].parameters[number];
    uint64_t travel =
        saturating_multiply(op->arguments[number].stride, op->repeat ? op->repeat - 1 : 0);
    MemoryOperand operand = input(ref, saturating_add(travel, parameter->words), "an argument");
    operand.written = parameter->written;
    return operand;
}

static MemoryOperand field_operand(const Plan *plan, const Instruction *op, Ref *ref) {
    if (ref == &op->src)
        return input(ref, src_words(plan, op), "src");
    if (ref == &op->aux)
        return input(ref, aux_words(plan, op), "aux");
    MemoryOperand operand = input(ref, dst_words(plan, op), "addend");
    if (ref == &op->addend) {
        operand.may_be_dst = true;
        return operand;
    }
    operand.role = op->opcode == OP_CALL ? "the frame" : "dst";
    operand.read = op->accumulate;
    operand.written = true;
    return operand;
}

/* Kept out of line for the sake of the arguments of calls, which are most of a large plan's. */
__attribute__((noinline)) static void describe(const Plan *plan, const Instruction *op,
                                               size_t number, Ref *ref, MemoryOperand *out) {
    *out = number < OPERAND_FIELDS
               ? field_operand(plan, op, ref)
               : term_operand(plan, op, &op->terms[(number - OPERAND_FIELDS) / 2], ref);
}

bool operands_next(OperandCursor *cursor, MemoryOperand *out) {
    const Instruction *op = cursor->instruction;
    while (cursor->position < operand_ref_count(op)) {
        size_t number = cursor->position++;
        Ref *ref = operand_ref(op, number);
        if (ref->space == REF_NONE)
            continue;
        if (op->opcode == OP_CALL && number >= OPERAND_FIELDS)
            *out = argument_operand(cursor->plan, op, number - OPERAND_FIELDS, ref);
        else
            describe(cursor->plan, op, number, ref, out);
        return true;
    }
    return false;
}

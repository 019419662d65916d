#include "plans/code_file.h"

#include "plans/opcodes.h"
#include "plans/sections.h"

/* The bits of a term's mask. */
enum {
    STORES_SCALAR = 1, /* otherwise it is 1 */
    STORES_A = 2,
    STORES_B = 4,
    STORES_PLAINTEXT = 8,
    TERM_MASK_END = 16
};

enum {
    POLYS_BITS = 2,
    ALIGNMENT = 8
};

static void write_ref(Writer *writer, const Ref *ref) {
    write_varint(writer, (uint32_t)ref->space << POLYS_BITS | ref->polys);
    if (ref->space == REF_ARGUMENT)
        write_varint(writer, ref->index);
    write_varint(writer, ref->offset / ALIGNMENT);
}

static uint64_t read_aligned(Reader *reader) {
    uint64_t units = read_varint(reader);
    if (units > UINT64_MAX / ALIGNMENT)
        reader_fail(reader, "an offset does not fit 64 bits");
    return units * ALIGNMENT;
}

static Status read_ref(Reader *reader, Ref *ref) {
    uint32_t head = read_number(reader), space = head >> POLYS_BITS;
    if (space != REF_FRAME && space != REF_ARGUMENT)
        return format_unknown("kind of operand", space);
    ref->space = (RefSpace)space;
    ref->polys = head % (1 << POLYS_BITS);
    if (space == REF_ARGUMENT)
        ref->index = read_number(reader);
    ref->offset = read_aligned(reader);
    return STATUS_OK;
}

static void write_term(Writer *writer, const Term *term) {
    uint32_t mask = (term->scalar != 1 ? STORES_SCALAR : 0) | (term->a.space ? STORES_A : 0) |
                    (term->b.space ? STORES_B : 0) |
                    (term_has_plaintext(term) ? STORES_PLAINTEXT : 0);
    write_varint(writer, term->kind);
    write_varint(writer, mask);
    if (mask & STORES_SCALAR)
        write_f64(writer, term->scalar);
    if (mask & STORES_A)
        write_ref(writer, &term->a);
    if (mask & STORES_B)
        write_ref(writer, &term->b);
    if (mask & STORES_PLAINTEXT) {
        write_varint(writer, term->encoding);
        write_varint(writer, term->row);
    }
}

static Status read_term(Reader *reader, Term *term) {
    uint32_t kind = read_number(reader);
    if (kind > TERM_CONSTANT)
        return format_unknown("kind of term", kind);
    uint64_t mask = read_varint(reader);
    if (mask >= TERM_MASK_END)
        return format_unknown("set of term fields", mask);
    term->kind = (TermKind)kind;
    term->scalar = mask & STORES_SCALAR ? read_f64(reader) : 1;
    if (mask & STORES_A)
        TRY(read_ref(reader, &term->a));
    if (mask & STORES_B)
        TRY(read_ref(reader, &term->b));
    if (mask & STORES_PLAINTEXT) {
        term->encoding = read_number(reader);
        term->row = read_number(reader);
    }
    return STATUS_OK;
}

static void write_field(Writer *writer, const Instruction *op, Field field) {
    switch (field_info(field)->type) {
    case FIELD_TYPE_U32:
    case FIELD_TYPE_U64:
        write_varint(writer, instruction_number(op, field));
        break;
    case FIELD_TYPE_FLAG:
        break;
    case FIELD_TYPE_REF:
        write_ref(writer, instruction_ref(op, field));
        break;
    case FIELD_TYPE_TERMS:
        write_varint(writer, op->term_count);
        for (uint32_t i = 0; i < op->term_count; i++)
            write_term(writer, &op->terms[i]);
        break;
    case FIELD_TYPE_ARGUMENTS:
        write_varint(writer, op->argument_count);
        for (uint32_t i = 0; i < op->argument_count; i++) {
            write_ref(writer, &op->arguments[i].ref);
            write_varint(writer, op->arguments[i].stride / ALIGNMENT);
        }
        break;
    }
}

static Status read_field(Reader *reader, Arena *arena, Instruction *op, Field field) {
    void *address = (char *)op + field_info(field)->offset;
    switch (field_info(field)->type) {
    case FIELD_TYPE_U32:
        *(uint32_t *)address = read_number(reader);
        break;
    case FIELD_TYPE_U64:
        *(uint64_t *)address = read_varint(reader);
        break;
    case FIELD_TYPE_FLAG:
        *(bool *)address = true;
        break;
    case FIELD_TYPE_REF:
        return read_ref(reader, address);
    case FIELD_TYPE_TERMS:
        READ_LIST(reader, arena, op->terms, op->term_count, 2);
        for (uint32_t i = 0; i < op->term_count; i++)
            TRY(read_term(reader, &op->terms[i]));
        break;
    case FIELD_TYPE_ARGUMENTS:
        READ_LIST(reader, arena, op->arguments, op->argument_count, 3);
        for (uint32_t i = 0; i < op->argument_count; i++) {
            TRY(read_ref(reader, &op->arguments[i].ref));
            op->arguments[i].stride = read_aligned(reader);
        }
        break;
    }
    return STATUS_OK;
}

void code_write(Writer *writer, const Code *code) {
    write_varint(writer, code->count);
    for (uint32_t i = 0; i < code->count; i++) {
        const Instruction *op = &code->instructions[i];
        uint32_t mask = instruction_fields(op);
        write_varint(writer, op->opcode);
        write_varint(writer, mask);
        for (; mask; mask &= mask - 1)
            write_field(writer, op, (Field)__builtin_ctz(mask));
    }
}

static Status read_instruction(Reader *reader, Arena *arena, Instruction *op) {
    uint32_t opcode = read_number(reader);
    if (opcode >= OP_COUNT)
        return format_unknown("opcode", opcode);
    uint64_t mask = read_varint(reader);
    if (mask >> FIELD_COUNT)
        return format_unknown("set of instruction fields", mask);
    op->opcode = (Opcode)opcode;
    for (Field field = 0; field < FIELD_COUNT; field++)
        if (mask_has((uint32_t)mask, field))
            TRY(read_field(reader, arena, op, field));
    return STATUS_OK;
}

Status code_read(Reader *reader, Arena *arena, Code *code) {
    READ_LIST(reader, arena, code->instructions, code->count, 2);
    for (uint32_t i = 0; i < code->count; i++)
        TRY(read_instruction(reader, arena, &code->instructions[i]));
    return STATUS_OK;
}

/* The opcode table, which drives the plan's writer, reader, verifier and disassembler. */
#ifndef AEGIS_PLANS_OPCODES_H
#define AEGIS_PLANS_OPCODES_H

#include <stddef.h>

#include "plans/plan.h"

/* The fields of an Instruction. Their numbers are bits of a mask in plan files: only append. */
typedef enum {
    FIELD_LINE = 0,
    FIELD_BASIS = 1,
    FIELD_INDEX = 2,
    FIELD_DST = 3,
    FIELD_SRC = 4,
    FIELD_AUX = 5,
    FIELD_ADDEND = 6,
    FIELD_TERMS = 7,
    FIELD_ROWS = 8,
    FIELD_COLUMNS = 9,
    FIELD_ACCUMULATE = 10,
    FIELD_REPEAT = 11,
    FIELD_BLOCK = 12,
    FIELD_ARGUMENTS = 13,
    FIELD_WORDS = 14,
    FIELD_COUNT
} Field;

typedef enum {
    FIELD_TYPE_U32,
    FIELD_TYPE_U64,
    FIELD_TYPE_FLAG,
    FIELD_TYPE_REF,
    FIELD_TYPE_TERMS,
    FIELD_TYPE_ARGUMENTS
} FieldType;

typedef struct {
    const char *name;
    FieldType type;
    size_t offset; /* in Instruction; of the count, for a list */
} FieldInfo;

/* What an instruction's `index` names. */
typedef enum {
    INDEX_NOTHING,
    INDEX_REQUEST,
    INDEX_RESPONSE,
    INDEX_ENCODING,
    INDEX_GADGET,
    INDEX_KEY,
    INDEX_BASIS,
    INDEX_ROUTINE,
    INDEX_DEVICE,
    INDEX_EVENT,
    INDEX_LAYER,
    INDEX_TRANSFERS
} IndexKind;

typedef enum {
    PLACE_ROUTINE = 1,
    PLACE_COMPUTE = 2,
    PLACE_COMMUNICATION = 4
} Place;

typedef struct {
    const char *name;
    uint32_t places; /* where it may stand */
    IndexKind index;
    uint32_t required; /* a mask of the fields that must not be zero */
    uint32_t optional; /* and of those that may be */
} OpcodeInfo;

/* NULL for an unknown opcode. */
const OpcodeInfo *opcode_info(Opcode opcode);
const FieldInfo *field_info(Field field);
const char *index_kind_name(IndexKind kind);

static inline bool mask_has(uint32_t mask, Field field) {
    return (mask >> field) & 1;
}

/* A mask of the fields that the opcode takes. */
uint32_t opcode_fields(const OpcodeInfo *info);

/* A mask of the fields that are not zero. */
uint32_t instruction_fields(const Instruction *instruction);

/* A number, a flag, a Ref's space or a list's length. */
uint64_t instruction_number(const Instruction *instruction, Field field);
const Ref *instruction_ref(const Instruction *instruction, Field field);

static inline bool instruction_is_transfer(const Instruction *op) {
    return op->opcode == OP_SEND || op->opcode == OP_RECEIVE;
}

static inline const Ref *transfer_ref(const Instruction *op) {
    return op->opcode == OP_SEND ? &op->src : &op->dst;
}

/* The instructions that one step of a stream takes: a group counts with its members. */
static inline uint32_t instruction_span(const Instruction *op) {
    return op->opcode == OP_GROUP ? op->index + 1 : 1;
}

static inline bool term_has_plaintext(const Term *term) {
    return term->kind == TERM_PLAIN_PRODUCT || term->kind == TERM_PLAIN;
}

#endif

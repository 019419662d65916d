#include "plans/opcodes.h"

enum {
    LINE = 1 << FIELD_LINE,
    BASIS = 1 << FIELD_BASIS,
    INDEX = 1 << FIELD_INDEX,
    DST = 1 << FIELD_DST,
    SRC = 1 << FIELD_SRC,
    AUX = 1 << FIELD_AUX,
    ADDEND = 1 << FIELD_ADDEND,
    TERMS = 1 << FIELD_TERMS,
    SHAPE = 1 << FIELD_ROWS | 1 << FIELD_COLUMNS,
    ACCUMULATE = 1 << FIELD_ACCUMULATE,
    REPEAT = 1 << FIELD_REPEAT,
    BLOCK = 1 << FIELD_BLOCK,
    ARGUMENTS = 1 << FIELD_ARGUMENTS,
    WORDS = 1 << FIELD_WORDS,

    ARITHMETIC = PLACE_ROUTINE | PLACE_COMPUTE,
    STREAMS = PLACE_COMPUTE | PLACE_COMMUNICATION
};

static const OpcodeInfo opcodes[OP_COUNT] = {
    [OP_LOAD] = {"load", PLACE_COMPUTE, INDEX_REQUEST, DST, BASIS},
    [OP_STORE] = {"store", PLACE_COMPUTE, INDEX_RESPONSE, SRC, BASIS},
    [OP_ENCODE] = {"encode", ARITHMETIC, INDEX_ENCODING, DST, 0},
    [OP_COMBINE] = {"combine", ARITHMETIC, INDEX_NOTHING, DST, BASIS | TERMS},
    [OP_MATMUL] = {"matmul", ARITHMETIC, INDEX_ENCODING, DST | SRC | SHAPE,
                   BASIS | AUX | ACCUMULATE},
    [OP_DECOMPOSE] = {"decompose", ARITHMETIC, INDEX_GADGET, DST | SRC, BASIS},
    [OP_KEY_SWITCH] = {"key_switch", ARITHMETIC, INDEX_KEY, DST | SRC, BASIS | AUX | ADDEND},
    [OP_EXTEND] = {"extend", ARITHMETIC, INDEX_GADGET, DST | SRC, BASIS},
    [OP_DIVIDE] = {"divide", ARITHMETIC, INDEX_BASIS, DST | SRC, BASIS | ADDEND},
    [OP_RAISE] = {"raise", ARITHMETIC, INDEX_BASIS, DST | SRC, BASIS},
    [OP_CALL] = {"call", ARITHMETIC, INDEX_ROUTINE, REPEAT, DST | BLOCK | ARGUMENTS},
    [OP_SEND] = {"send", PLACE_COMMUNICATION, INDEX_DEVICE, SRC | WORDS, 0},
    [OP_RECEIVE] = {"receive", PLACE_COMMUNICATION, INDEX_DEVICE, DST | WORDS, 0},
    [OP_RECORD] = {"record", STREAMS, INDEX_EVENT, 0, 0},
    [OP_WAIT] = {"wait", STREAMS, INDEX_EVENT, 0, 0},
    [OP_LAYER] = {"layer", PLACE_COMPUTE, INDEX_LAYER, 0, 0},
    [OP_GROUP] = {"group", PLACE_COMMUNICATION, INDEX_TRANSFERS, INDEX, 0},
    [OP_SCATTER] = {"scatter", ARITHMETIC, INDEX_NOTHING, DST | SRC, BASIS},
};

static const FieldInfo fields[FIELD_COUNT] = {
    [FIELD_LINE] = {"line", FIELD_TYPE_U32, offsetof(Instruction, line)},
    [FIELD_BASIS] = {"basis", FIELD_TYPE_U32, offsetof(Instruction, basis)},
    [FIELD_INDEX] = {"index", FIELD_TYPE_U32, offsetof(Instruction, index)},
    [FIELD_DST] = {"dst", FIELD_TYPE_REF, offsetof(Instruction, dst)},
    [FIELD_SRC] = {"src", FIELD_TYPE_REF, offsetof(Instruction, src)},
    [FIELD_AUX] = {"aux", FIELD_TYPE_REF, offsetof(Instruction, aux)},
    [FIELD_ADDEND] = {"addend", FIELD_TYPE_REF, offsetof(Instruction, addend)},
    [FIELD_TERMS] = {"terms", FIELD_TYPE_TERMS, offsetof(Instruction, term_count)},
    [FIELD_ROWS] = {"rows", FIELD_TYPE_U32, offsetof(Instruction, rows)},
    [FIELD_COLUMNS] = {"columns", FIELD_TYPE_U32, offsetof(Instruction, columns)},
    [FIELD_ACCUMULATE] = {"accumulate", FIELD_TYPE_FLAG, offsetof(Instruction, accumulate)},
    [FIELD_REPEAT] = {"repeat", FIELD_TYPE_U32, offsetof(Instruction, repeat)},
    [FIELD_BLOCK] = {"block", FIELD_TYPE_U32, offsetof(Instruction, block)},
    [FIELD_ARGUMENTS] = {"arguments", FIELD_TYPE_ARGUMENTS, offsetof(Instruction, argument_count)},
    [FIELD_WORDS] = {"words", FIELD_TYPE_U64, offsetof(Instruction, words)},
};

const OpcodeInfo *opcode_info(Opcode opcode) {
    return (uint32_t)opcode < OP_COUNT ? &opcodes[opcode] : NULL;
}

const FieldInfo *field_info(Field field) {
    return &fields[field];
}

const char *index_kind_name(IndexKind kind) {
    static const char *const names[] = {
        [INDEX_NOTHING] = "index",     [INDEX_REQUEST] = "request", [INDEX_RESPONSE] = "response",
        [INDEX_ENCODING] = "encoding", [INDEX_GADGET] = "gadget",   [INDEX_KEY] = "key",
        [INDEX_BASIS] = "basis",       [INDEX_ROUTINE] = "routine", [INDEX_DEVICE] = "device",
        [INDEX_EVENT] = "event",       [INDEX_LAYER] = "layer",     [INDEX_TRANSFERS] = "transfers",
    };
    return names[kind];
}

uint32_t opcode_fields(const OpcodeInfo *info) {
    return LINE | (info->index == INDEX_NOTHING ? 0 : INDEX) | info->required | info->optional;
}

static const void *field_address(const Instruction *instruction, Field field) {
    return (const char *)instruction + fields[field].offset;
}

const Ref *instruction_ref(const Instruction *instruction, Field field) {
    return field_address(instruction, field);
}

static inline uint64_t field_number(const Instruction *instruction, Field field) {
    const void *address = field_address(instruction, field);
    switch (fields[field].type) {
    case FIELD_TYPE_U64:
        return *(const uint64_t *)address;
    case FIELD_TYPE_FLAG:
        return *(const bool *)address;
    case FIELD_TYPE_REF:
        return instruction_ref(instruction, field)->space;
    default:
        return *(const uint32_t *)address;
    }
}

uint64_t instruction_number(const Instruction *instruction, Field field) {
    return field_number(instruction, field);
}

/* Unrolled, the table folds away; the verifier and the writer ask this of every instruction. */
uint32_t instruction_fields(const Instruction *instruction) {
    uint32_t mask = 0;
#pragma GCC unroll 32
    for (Field field = 0; field < FIELD_COUNT; field++)
        mask |= (uint32_t)(field_number(instruction, field) != 0) << field;
    return mask;
}

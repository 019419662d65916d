#include <math.h>
#include <stdio.h>

#include "base/integers.h"
#include "plans/verify_parts.h"

static const char *place_name(Place place) {
    if (place == PLACE_ROUTINE)
        return "routine";
    return place == PLACE_COMPUTE ? "compute stream" : "communication stream";
}

Status verify_locate(Status status, const Plan *plan, Place place, uint32_t owner,
                     uint32_t position) {
    if (!status)
        return STATUS_OK;
    const Code *code = place == PLACE_ROUTINE   ? &plan->routines[owner].code
                       : place == PLACE_COMPUTE ? &plan->devices[owner].compute
                                                : &plan->devices[owner].communication;
    const Instruction *op = &code->instructions[position];
    const OpcodeInfo *info = opcode_info(op->opcode);
    char line[24] = "";
    if (op->line)
        snprintf(line, sizeof line, ", line %u", op->line);
    status = status_context(status, "instruction %u (%s%s)", position,
                            info ? info->name : "unknown", line);
    if (place == PLACE_ROUTINE)
        return status_context(status, "routine %u (%s)", owner, plan->routines[owner].name);
    return status_context(status, "device %u, %s", owner, place_name(place));
}

static uint32_t index_limit(const Scope *scope, IndexKind kind) {
    const Plan *plan = scope->plan;
    switch (kind) {
    case INDEX_REQUEST:
        return packing_input_count(&plan->packing);
    case INDEX_RESPONSE:
        return packing_output_count(&plan->packing);
    case INDEX_ENCODING:
        return plan->encoding_count;
    case INDEX_GADGET:
        return plan->ring.gadget_count;
    case INDEX_KEY:
        return plan->ring.key_count;
    case INDEX_BASIS:
        return plan->ring.basis_count;
    case INDEX_ROUTINE:
        return plan->routine_count;
    case INDEX_DEVICE:
        return plan->device_count;
    case INDEX_EVENT:
        return plan->devices[scope->owner].event_count;
    case INDEX_LAYER:
        return plan->layer_count;
    case INDEX_TRANSFERS:
        return UINT32_MAX;
    case INDEX_NOTHING:
        break;
    }
    return 1;
}

static const char *first_field_name(uint32_t mask) {
    return field_info((Field)__builtin_ctz(mask))->name;
}

/* Everything that the opcode table says. */
static Status verify_fields(const Scope *scope, const Instruction *op) {
    const OpcodeInfo *info = opcode_info(op->opcode);
    if (!info)
        return status_error("unknown opcode %u", (uint32_t)op->opcode);
    if (!(info->places & scope->place))
        return status_error("cannot stand in a %s", place_name(scope->place));
    uint32_t present = instruction_fields(op), taken = opcode_fields(info);
    if (present & ~taken)
        return status_error("takes no %s", first_field_name(present & ~taken));
    if (info->required & ~present)
        return status_error("needs %s", first_field_name(info->required & ~present));
    if (op->basis >= scope->plan->ring.basis_count)
        return status_error("basis %u does not exist", op->basis);
    if (op->index >= index_limit(scope, info->index))
        return status_error("%s %u does not exist", index_kind_name(info->index), op->index);
    return STATUS_OK;
}

/* An absent operand passes. */
static Status expect_polys(const Ref *ref, const char *role, uint32_t least, uint32_t most) {
    if (ref->space == REF_NONE || (ref->polys >= least && ref->polys <= most))
        return STATUS_OK;
    if (least == most)
        return status_error("%s has %u polys; expected %u", role, ref->polys, least);
    return status_error("%s has %u polys; expected %u to %u", role, ref->polys, least, most);
}

static const Basis *basis_at(const Scope *scope, uint32_t index) {
    return &scope->plan->ring.bases[index];
}

static Status verify_message(const Scope *scope, const Instruction *op) {
    const Packing *packing = &scope->plan->packing;
    uint32_t within, basis = op->opcode == OP_LOAD
                                 ? packing_locate(packing, op->index, &within)->basis
                                 : packing->output.basis;
    if (!basis_equal(basis_at(scope, op->basis), basis_at(scope, basis)))
        return status_error("basis %u differs from the packing's, %u", op->basis, basis);
    TRY(expect_polys(&op->dst, "dst", 2, 2));
    return expect_polys(&op->src, "src", 2, 2);
}

static Status verify_encode(Scope *scope, const Instruction *op) {
    const Encoding *encoding = &scope->plan->encodings[op->index];
    uint32_t blocks_left = scope->plan->tables[encoding->table].blocks - 1 - encoding->block;
    if (encoding->per_call)
        scope->summary.last_block = min_u32(scope->summary.last_block, blocks_left);
    return expect_polys(&op->dst, "dst", 0, 0);
}

/* A use of the first `rows` plaintexts of an encoding, found at `where`. */
static Status verify_plaintexts(const Scope *scope, uint32_t basis, uint32_t index, uint64_t rows,
                                const Ref *where) {
    if (index >= scope->plan->encoding_count)
        return status_error("encoding %u does not exist", index);
    const Encoding *encoding = &scope->plan->encodings[index];
    if (rows > encoding->rows)
        return status_error("uses %llu plaintexts, but encoding %u has %u",
                            (unsigned long long)rows, index, encoding->rows);
    if (!basis_is_subset(basis_at(scope, basis), basis_at(scope, encoding->basis)))
        return status_error("encoding %u does not cover basis %u", index, basis);
    if (encoding->resident && where->space != REF_NONE)
        return status_error("encoding %u is resident, so it takes no location", index);
    if (!encoding->resident && where->space == REF_NONE)
        return status_error("encoding %u is not resident, so it needs a location", index);
    return expect_polys(where, "a plaintext", 0, 0);
}

static Status verify_term(const Scope *scope, const Instruction *op, const Term *term) {
    if ((uint32_t)term->kind > TERM_CONSTANT)
        return status_error("unknown kind %u", (uint32_t)term->kind);
    if (!isfinite(term->scalar) || term->scalar != trunc(term->scalar))
        return status_error("scalar %.17g is not a whole number", term->scalar);
    bool takes_a = term->kind != TERM_PLAIN && term->kind != TERM_CONSTANT;
    if (takes_a != (term->a.space != REF_NONE))
        return status_error("%s ciphertext a", takes_a ? "needs a" : "takes no");
    TRY(expect_polys(&term->a, "a", 1, op->dst.polys));
    if (term_has_plaintext(term))
        return verify_plaintexts(scope, op->basis, term->encoding, term->row + UINT64_C(1),
                                 &term->b);
    if (term->encoding || term->row)
        return status_error("takes no plaintext");
    if (term->kind != TERM_PRODUCT)
        return term->b.space == REF_NONE ? STATUS_OK : status_error("takes no b");
    if (term->b.space == REF_NONE || term->a.polys != 2 || term->b.polys != 2 || op->dst.polys != 3)
        return status_error("a product takes a and b of two polys, and gives three");
    return STATUS_OK;
}

static Status verify_combine(const Scope *scope, const Instruction *op) {
    TRY(expect_polys(&op->dst, "dst", 1, 3));
    for (uint32_t i = 0; i < op->term_count; i++)
        TRY(status_context(verify_term(scope, op, &op->terms[i]), "term %u", i));
    return STATUS_OK;
}

/* An array of ciphertexts may count as a ciphertext or as other data. */
static Status verify_matmul(const Scope *scope, const Instruction *op) {
    if (op->dst.polys)
        TRY(expect_polys(&op->dst, "dst", 2, 2));
    if (op->src.polys)
        TRY(expect_polys(&op->src, "src", 2, 2));
    return verify_plaintexts(scope, op->basis, op->index, (uint64_t)op->rows * op->columns,
                             &op->aux);
}

static Status verify_gadget_use(const Scope *scope, const Instruction *op, uint32_t dst_polys) {
    if (!gadget_covers(&scope->plan->ring.gadgets[op->index], basis_at(scope, op->basis)))
        return status_error("the digits of gadget %u do not cover basis %u", op->index, op->basis);
    TRY(expect_polys(&op->src, "src", 1, 3));
    return expect_polys(&op->dst, "dst", dst_polys, dst_polys);
}

static Status verify_key_switch(const Scope *scope, const Instruction *op) {
    const Ring *ring = &scope->plan->ring;
    const KeySpec *key = &ring->keys[op->index];
    if (!basis_is_subset(basis_at(scope, op->basis), basis_at(scope, key->basis)))
        return status_error("key %u (%s) does not cover basis %u", op->index,
                            key_name(ring, key).text, op->basis);
    if (key->kind == KEY_ROTATE_DEALT) {
        PlanSplit split = scope->plan->split;
        if (split.kind != SPLIT_LIMBS || split.devices != ring->dealt_ways)
            return status_error("key %u (%s) needs a plan split by limb among %u devices",
                                op->index, key_name(ring, key).text, ring->dealt_ways);
        if (op->aux.space != REF_NONE)
            return status_error("takes no aux with a dealt key");
    }
    TRY(expect_polys(&op->src, "src", 1, 3));
    TRY(expect_polys(&op->aux, "aux", 0, 0));
    TRY(expect_polys(&op->addend, "addend", 2, 2));
    return expect_polys(&op->dst, "dst", 2, 2);
}

static Status verify_basis_change(const Scope *scope, const Instruction *op, uint32_t narrow,
                                  uint32_t wide) {
    const Basis *part = basis_at(scope, narrow), *whole = basis_at(scope, wide);
    if (part->count == whole->count || !basis_is_prefix(part, whole))
        return status_error("basis %u is not a proper prefix of basis %u", narrow, wide);
    TRY(expect_polys(&op->src, "src", 1, 3));
    TRY(expect_polys(&op->addend, "addend", op->src.polys, op->src.polys));
    return expect_polys(&op->dst, "dst", op->src.polys, op->src.polys);
}

static Status verify_scatter(const Scope *scope, const Instruction *op) {
    if (scope->plan->split.kind != SPLIT_LIMBS)
        return status_error("needs a plan split by limb");
    TRY(expect_polys(&op->src, "src", 2, 2));
    return expect_polys(&op->dst, "dst", 2, 2);
}

static Status verify_arguments(const Routine *routine, const Instruction *op) {
    if (op->argument_count != routine->parameter_count)
        return status_error("passes %u arguments, but '%s' takes %u", op->argument_count,
                            routine->name, routine->parameter_count);
    if (routine->frame_words && op->dst.space == REF_NONE)
        return status_error("needs a frame for '%s'", routine->name);
    for (uint32_t i = 0; i < op->argument_count; i++) {
        if (op->arguments[i].ref.space == REF_NONE)
            return status_error("argument %u is missing", i);
        if (op->arguments[i].stride % 8 || op->arguments[i].stride > PLAN_MAX_WORDS)
            return status_error("argument %u: its stride is not a multiple of 8 up to 2^48", i);
    }
    return STATUS_OK;
}

static Status verify_call(Scope *scope, const Instruction *op) {
    if (scope->place == PLACE_ROUTINE && op->index >= scope->owner)
        return status_error("routine %u is not an earlier one", op->index);
    const Routine *routine = &scope->plan->routines[op->index];
    const CodeSummary *callee = &scope->routines[op->index];
    if (callee->depth >= PLAN_MAX_CALL_DEPTH)
        return status_error("calls nest more than %d deep", PLAN_MAX_CALL_DEPTH);
    if (op->block > callee->last_block)
        return status_error("block %u takes '%s' outside its tables, which allow up to %u",
                            op->block, routine->name, callee->last_block);
    scope->summary.depth = max_u32(scope->summary.depth, callee->depth + 1);
    scope->summary.last_block = min_u32(scope->summary.last_block, callee->last_block - op->block);
    return verify_arguments(routine, op);
}

static Status verify_operation(Scope *scope, const Instruction *op) {
    switch (op->opcode) {
    case OP_LOAD:
    case OP_STORE:
        return verify_message(scope, op);
    case OP_ENCODE:
        return verify_encode(scope, op);
    case OP_COMBINE:
        return verify_combine(scope, op);
    case OP_MATMUL:
        return verify_matmul(scope, op);
    case OP_DECOMPOSE:
        return verify_gadget_use(scope, op, 0);
    case OP_KEY_SWITCH:
        return verify_key_switch(scope, op);
    case OP_EXTEND:
        return verify_gadget_use(scope, op, op->src.polys);
    case OP_DIVIDE:
        return verify_basis_change(scope, op, op->index, op->basis);
    case OP_RAISE:
        return verify_basis_change(scope, op, op->basis, op->index);
    case OP_CALL:
        return verify_call(scope, op);
    case OP_SCATTER:
        return verify_scatter(scope, op);
    case OP_SEND:
    case OP_RECEIVE:
        return op->index == scope->owner ? status_error("a device cannot be its own peer")
                                         : STATUS_OK;
    case OP_RECORD:
    case OP_WAIT:
    case OP_LAYER:
    case OP_GROUP:
    case OP_COUNT:
        break;
    }
    return STATUS_OK;
}

static Status verify_instruction(Scope *scope, const Instruction *op) {
    TRY(verify_fields(scope, op));
    TRY(verify_operation(scope, op));
    return verify_memory(scope, op);
}

Status verify_code(Scope *scope, const Code *code) {
    scope->summary = (CodeSummary){.last_block = UINT32_MAX};
    for (uint32_t i = 0; i < code->count; i++)
        TRY(verify_locate(verify_instruction(scope, &code->instructions[i]), scope->plan,
                          scope->place, scope->owner, i));
    return STATUS_OK;
}

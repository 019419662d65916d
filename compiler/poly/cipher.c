#include "compiler/poly/cipher.h"

#include <math.h>
#include <string.h>

#include "base/integers.h"

Cipher new_cipher(Emitter *emitter, Cipher shape, uint32_t polys, Ref dst) {
    if (dst.space == REF_NONE)
        dst = new_buffer(emitter, cipher_words(emitter, shape.level, shape.extended, polys));
    shape.ref = ref_at(dst, 0, polys);
    return shape;
}

Cipher cipher_after(Emitter *emitter, Cipher first, uint32_t index) {
    first.ref.offset += index * cipher_words(emitter, first.level, first.extended, 2);
    return first;
}

uint32_t slice_basis(Emitter *emitter, uint32_t level, HeSpan limbs) {
    uint32_t whole = basis_id(emitter, level, true);
    Basis slice = {limbs.count, {0}};
    memcpy(slice.primes, emitter->catalog->program->plan.ring.bases[whole].primes + limbs.first,
           limbs.count);
    return catalog_basis(emitter->catalog, &slice);
}

uint64_t slice_words(Emitter *emitter, uint32_t level, HeSpan limbs) {
    if (limbs.count == level_limbs(emitter, level, true))
        return cipher_words(emitter, level, true, 2);
    return ring_words(&emitter->catalog->params->ring, limbs.count, 2);
}

void emit_copy_limbs(Emitter *emitter, uint32_t level, HeSpan limbs, Ref src, Ref dst) {
    Term term = {.kind = TERM_CIPHER, .scalar = 1, .a = src};
    emit(emitter, (Instruction){.opcode = OP_COMBINE,
                                .basis = slice_basis(emitter, level, limbs),
                                .dst = dst,
                                .terms = PASS_COPY(emitter->catalog->pass, &term, 1),
                                .term_count = 1});
}

static Cipher new_extended(Emitter *emitter, Cipher x, Ref dst) {
    x.extended = true;
    return new_cipher(emitter, x, 2, dst);
}

Cipher emit_extend(Emitter *emitter, Cipher x, Ref dst) {
    Cipher result = new_extended(emitter, x, dst);
    emit(emitter, (Instruction){.opcode = OP_EXTEND,
                                .basis = basis_id(emitter, x.level, false),
                                .index = catalog_gadget(emitter->catalog, x.level),
                                .dst = result.ref,
                                .src = x.ref});
    return result;
}

Cipher as_extended(Emitter *emitter, Cipher x) {
    return x.extended ? x : emit_extend(emitter, x, NEW_BUFFER);
}

static Cipher divide_and_add(Emitter *emitter, Ref src, uint32_t basis, Cipher shape, Ref addend,
                             Ref dst) {
    Cipher result = new_cipher(emitter, shape, 2, dst);
    emit(emitter, (Instruction){.opcode = OP_DIVIDE,
                                .basis = basis,
                                .index = basis_id(emitter, shape.level, false),
                                .dst = result.ref,
                                .src = src,
                                .addend = addend});
    return result;
}

Cipher emit_divide(Emitter *emitter, Ref src, uint32_t basis, Cipher shape, Ref dst) {
    return divide_and_add(emitter, src, basis, shape, (Ref){0}, dst);
}

Cipher emit_settle_onto(Emitter *emitter, Cipher x, Cipher addend) {
    return divide_and_add(emitter, x.ref, basis_id(emitter, x.level, true), addend, addend.ref,
                          NEW_BUFFER);
}

Cipher emit_settle_into(Emitter *emitter, Cipher x, Ref dst) {
    return emit_divide(emitter, x.ref, basis_id(emitter, x.level, true),
                       (Cipher){.level = x.level, .scale = x.scale}, dst);
}

Cipher emit_settle(Emitter *emitter, Cipher x) {
    return x.extended ? emit_settle_into(emitter, x, NEW_BUFFER) : x;
}

Cipher emit_rescale(Emitter *emitter, Cipher x, Ref dst) {
    if (x.ref.polys == 3)
        x = emit_key_switch(emitter, x, KEY_RELINEARIZE, (Switch){0});
    double scale = x.scale / level_modulus(emitter->catalog->params, x.level);
    return emit_divide(emitter, x.ref, basis_id(emitter, x.level, x.extended),
                       (Cipher){.level = x.level - 1, .scale = scale}, dst);
}

Ref emit_decompose(Emitter *emitter, Cipher x) {
    uint32_t gadget = catalog_gadget(emitter->catalog, x.level);
    const Plan *plan = &emitter->catalog->program->plan;
    Basis basis = level_basis(emitter, x.level);
    Ref digits = new_buffer(
        emitter, split_digit_words(plan->split, &plan->ring, &plan->ring.gadgets[gadget], &basis));
    emit(emitter, (Instruction){.opcode = OP_DECOMPOSE,
                                .basis = basis_id(emitter, x.level, false),
                                .index = gadget,
                                .dst = digits,
                                .src = x.ref});
    return digits;
}

Cipher emit_switch(Emitter *emitter, Cipher x, KeyKind kind, uint32_t step, Switch with) {
    x = emit_settle(emitter, x);
    Basis basis = level_basis(emitter, x.level);
    uint32_t gadget = catalog_gadget(emitter->catalog, x.level);
    Cipher result = new_extended(emitter, x, with.dst);
    emit(emitter, (Instruction){.opcode = OP_KEY_SWITCH,
                                .basis = basis_id(emitter, x.level, false),
                                .index = catalog_key(emitter->catalog, kind, step, gadget, &basis),
                                .dst = result.ref,
                                .src = x.ref,
                                .aux = with.digits,
                                .addend = with.addend.ref});
    return result;
}

Cipher emit_key_switch(Emitter *emitter, Cipher x, KeyKind kind, Switch with) {
    return emit_switch(emitter, x, kind, 0, with);
}

Cipher emit_rotate(Emitter *emitter, Cipher x, int64_t step, Switch with) {
    uint32_t slots = ring_degree(&emitter->catalog->params->ring) / 2;
    if (step % emitter->period)
        return emit_switch(emitter, x, KEY_ROTATE, (uint32_t)step & (slots - 1), with);
    if (!x.extended && !cipher_exists(with.addend))
        return emit_extend(emitter, x, with.dst);
    return emit_add(emitter, as_extended(emitter, x), with.addend, with.dst);
}

Cipher emit_add(Emitter *emitter, Cipher a, Cipher b, Ref dst) {
    Cipher present = cipher_exists(a) ? a : b;
    if (dst.space == REF_NONE && !(cipher_exists(a) && cipher_exists(b)))
        return present;
    Sum sum = sum_begin(emitter, present.level, present.extended, present.scale);
    if (cipher_exists(a))
        sum_add(&sum, 1, a);
    if (cipher_exists(b))
        sum_add(&sum, 1, b);
    return sum_finish(&sum, dst);
}

Plaintexts emit_encode(Emitter *emitter, Encoding encoding) {
    Plaintexts plain = {.encoding = catalog_encoding(emitter->catalog, encoding)};
    if (encoding.resident)
        return plain;
    plain.ref = new_buffer(emitter, encoding_words(&emitter->catalog->program->plan, &encoding));
    emit(emitter, (Instruction){.opcode = OP_ENCODE, .index = plain.encoding, .dst = plain.ref});
    return plain;
}

Sum sum_begin(Emitter *emitter, uint32_t level, bool extended, double scale) {
    return (Sum){.emitter = emitter,
                 .result = {.level = level, .extended = extended, .scale = scale},
                 .polys = 2};
}

Sum sum_for(Emitter *emitter, uint32_t level, double scale) {
    return sum_begin(emitter, level + 1, false,
                     scale * level_modulus(emitter->catalog->params, level + 1));
}

static void sum_push(Sum *sum, Term term) {
    PASS_PUSH(sum->emitter->catalog->pass, sum->terms, sum->count, term);
    sum->polys = max_u32(sum->polys, term.kind == TERM_PRODUCT ? 3 : term.a.polys);
}

void sum_add(Sum *sum, double factor, Cipher x) {
    sum_push(sum, (Term){.kind = TERM_CIPHER,
                         .scalar = round(factor * (sum->result.scale / x.scale)),
                         .a = x.ref});
}

void sum_add_product(Sum *sum, int factor, Cipher a, Cipher b) {
    sum_push(sum, (Term){.kind = TERM_PRODUCT, .scalar = factor, .a = a.ref, .b = b.ref});
}

void sum_add_plain_product(Sum *sum, int factor, Cipher x, Plaintexts plain, uint32_t row) {
    sum_push(sum, (Term){TERM_PLAIN_PRODUCT, factor, x.ref, plain.ref, plain.encoding, row});
}

void sum_add_plain(Sum *sum, Plaintexts plain) {
    const Encoding *encoding = &sum->emitter->catalog->program->plan.encodings[plain.encoding];
    sum_push(sum, (Term){.kind = TERM_PLAIN,
                         .scalar = round(sum->result.scale / encoding->scale),
                         .b = plain.ref,
                         .encoding = plain.encoding});
}

void sum_add_constant(Sum *sum, double constant) {
    sum_push(sum, (Term){.kind = TERM_CONSTANT, .scalar = round(constant * sum->result.scale)});
}

Cipher sum_finish(Sum *sum, Ref dst) {
    Emitter *emitter = sum->emitter;
    Cipher result = new_cipher(emitter, sum->result, sum->polys, dst);
    emit(emitter, (Instruction){.opcode = OP_COMBINE,
                                .basis = basis_id(emitter, result.level, result.extended),
                                .dst = result.ref,
                                .terms = sum->terms,
                                .term_count = sum->count});
    return result;
}

#include "compiler/poly/raise.h"

/* The key to the sparse secret is safe only at the smallest modulus, so it has its own gadget. */
static Cipher emit_to_sparse(Emitter *emitter, Cipher x) {
    Catalog *catalog = emitter->catalog;
    Basis base = level_basis(emitter, 0);
    uint32_t gadget = catalog_base_gadget(catalog);
    Basis extended = basis_extended(&base, &catalog->program->plan.ring.gadgets[gadget]);
    uint64_t words =
        split_words(catalog->program->plan.split, &catalog->params->ring, &extended, 2);
    Ref switched = ref_at(new_buffer(emitter, words), 0, 2);
    emit(emitter, (Instruction){.opcode = OP_KEY_SWITCH,
                                .basis = basis_id(emitter, 0, false),
                                .index = catalog_key(catalog, KEY_TO_SPARSE, 0, gadget, &base),
                                .dst = switched,
                                .src = x.ref});
    return emit_divide(emitter, switched, catalog_basis(catalog, &extended), x, NEW_BUFFER);
}

/* The result is under the sparse secret. */
static Cipher emit_raise(Emitter *emitter, Cipher x) {
    uint32_t level = params_level_count(emitter->catalog->params) - 1;
    x = emit_to_sparse(emitter, x);
    Cipher raised = new_cipher(emitter, at_level(x, level), 2, NEW_BUFFER);
    emit(emitter, (Instruction){.opcode = OP_RAISE,
                                .basis = basis_id(emitter, 0, false),
                                .index = basis_id(emitter, level, false),
                                .dst = raised.ref,
                                .src = x.ref});
    return raised;
}

Cipher emit_raised_product(Emitter *emitter, const Diagonals *factor, Cipher x) {
    x = emit_raise(emitter, x);
    if (!raise_is_one_digit(emitter->catalog->params))
        return emit_diagonal_product(
            emitter, factor,
            emit_settle(emitter, emit_key_switch(emitter, x, KEY_FROM_SPARSE, (Switch){0})));
    uint32_t rows = emitter->catalog->program->plan.tables[factor->table].rows;
    uint64_t words = cipher_words(emitter, x.level, true, 2);
    Ref digits = emit_decompose(emitter, x), babies = new_buffer(emitter, rows * words);
    for (uint32_t row = 0; row < rows; row++)
        emit_switch(emitter, x, row ? KEY_ROTATE_FROM_SPARSE : KEY_FROM_SPARSE,
                    row * factor->stride, (Switch){digits, .dst = ref_at(babies, row * words, 0)});
    Ref sum = new_buffer(emitter, words);
    emit_products(emitter, factor, (BabyGiant){.babies = rows, .giants = 1}, 0,
                  basis_id(emitter, x.level, true), sum, ref_at(babies, 0, 2), false);
    return (Cipher){ref_at(sum, 0, 2), x.level, true, x.scale * factor->scale};
}

#include "compiler/poly/complex.h"

Plaintexts encode_imaginary_unit(Emitter *emitter, uint32_t level, bool extended) {
    uint32_t quarter_turn = ring_degree(&emitter->catalog->params->ring) / 2;
    Table unit = {TABLE_ROOTS, .period = 1, .blocks = 1, .rows = 1,
                  .exponents = PASS_COPY(emitter->catalog->pass, &quarter_turn, 1)};
    return emit_encode(emitter, (Encoding){.table = catalog_shared_table(emitter->catalog, unit),
                                           .rows = 1,
                                           .basis = basis_id(emitter, level, extended),
                                           .scale = 1});
}

Cipher emit_complex(Emitter *emitter, Cipher a, int sign, Cipher b) {
    Sum sum = sum_begin(emitter, a.level, a.extended, a.scale);
    sum_add(&sum, 1, a);
    sum_add_plain_product(&sum, sign, b, encode_imaginary_unit(emitter, a.level, a.extended), 0);
    return sum_finish(&sum, NEW_BUFFER);
}

Cipher emit_real_part(Emitter *emitter, Cipher x) {
    Cipher addend = as_extended(emitter, x);
    Cipher sum = emit_key_switch(emitter, x, KEY_CONJUGATE, (Switch){.addend = addend});
    sum.scale *= 2;
    return sum;
}

Cipher emit_unwrap(Emitter *emitter, Cipher own, Cipher spilt) {
    int64_t s_tok = emitter->catalog->he->packing.layout.s_tok;
    Cipher returned = emit_rotate(emitter, spilt, -s_tok, (Switch){0});
    return emit_real_part(emitter, emit_complex(emitter, own, -1, returned));
}

Cipher emit_wrapping_operand(Emitter *emitter, Cipher x) {
    if (!wraps_into_other_texts(emitter->catalog))
        return x;
    return emit_settle(emitter, emit_real_part(emitter, x));
}

#include "compiler/poly/rotations.h"

#include "base/integers.h"

/* Each run of hoisted rotations starts from the last of the run before, with the same keys. */
static Cipher *emit_steps(Emitter *emitter, Cipher x, int64_t step, uint32_t count, Ref packed,
                          bool settled) {
    Cipher *steps = PASS_NEW(emitter->catalog->pass, Cipher, count);
    uint64_t words = packed.space == REF_NONE ? 0 : cipher_words(emitter, x.level, true, 2);
    steps[0] = settled ? x : emit_extend(emitter, x, packed);
    for (uint32_t done = 0; done + 1 < count;) {
        uint32_t run = min_u32(emitter->catalog->hoist_width, count - 1 - done);
        Cipher base = done ? emit_settle(emitter, steps[done]) : x;
        Ref digits = run > 1 ? emit_decompose(emitter, base) : (Ref){0};
        for (uint32_t i = 1; i <= run; i++) {
            done++;
            steps[done] = emit_rotate(emitter, base, i * step,
                                      (Switch){digits, .dst = ref_at(packed, done * words, 0)});
            if (settled)
                steps[done] = emit_settle(emitter, steps[done]);
        }
    }
    return steps;
}

Cipher *emit_baby_steps(Emitter *emitter, Cipher x, int64_t step, uint32_t count, Ref packed) {
    return emit_steps(emitter, x, step, count, packed, false);
}

Cipher *emit_settled_steps(Emitter *emitter, Cipher x, int64_t step, uint32_t count) {
    return emit_steps(emitter, x, step, count, NEW_BUFFER, true);
}

Cipher emit_fold(Emitter *emitter, Cipher x, int64_t step, uint32_t count) {
    Cipher total = x.extended ? x : emit_extend(emitter, x, NEW_BUFFER);
    while (count > 1) {
        uint32_t radix = count >= 4 && emitter->catalog->hoist_width >= 3 ? 4 : 2;
        x = emit_settle(emitter, x);
        Ref digits = radix > 2 ? emit_decompose(emitter, x) : (Ref){0};
        for (uint32_t i = 1; i < radix; i++)
            total = emit_rotate(emitter, x, i * step, (Switch){digits, total, NEW_BUFFER});
        x = total;
        step *= radix;
        count /= radix;
    }
    return total;
}

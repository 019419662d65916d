#include "compiler/poly/rotations.h"

#include "base/integers.h"

typedef enum {
    STEPS_EXTENDED,
    STEPS_SETTLED,
    STEPS_MASKED
} StepsKind;

typedef struct {
    StepsKind kind;
    int64_t step;
    uint32_t count;
    Plaintexts masks;
} Steps;

static Cipher shape_of_steps(const Steps *steps, Cipher x) {
    x.level -= steps->kind == STEPS_MASKED;
    x.extended = steps->kind == STEPS_EXTENDED;
    return x;
}

/* Makes step `index`, as rot(base, step), and returns it as the next run may start from it. */
static Cipher emit_step(Emitter *emitter, const Steps *steps, uint32_t index, Cipher base,
                        int64_t step, Ref digits, Ref dst) {
    if (steps->kind == STEPS_EXTENDED)
        return emit_rotate(emitter, base, step, (Switch){digits, .dst = dst});
    if (steps->kind == STEPS_SETTLED && !index)
        return emit_add(emitter, base, NO_CIPHER, dst);
    Cipher rotated = emit_rotate(emitter, base, step, (Switch){.digits = digits});
    if (steps->kind == STEPS_SETTLED)
        return emit_settle_into(emitter, rotated, dst);
    Sum sum = sum_begin(emitter, base.level, true, 1);
    sum_add_plain_product(&sum, 1, rotated, steps->masks, index);
    emit_rescale(emitter, sum_finish(&sum, NEW_BUFFER), dst);
    return rotated;
}

/* Each run of hoisted rotations starts from the last of the run before, with the same keys. */
static uint32_t make_routine(const Emitter *caller, Steps steps, uint32_t level) {
    static const char *const NAMES[] = {"baby steps", "settled steps", "masked steps"};
    const Plan *plan = &caller->catalog->program->plan;
    Emitter emitter = emitter_within(caller);
    Cipher x = {.level = level, .scale = 1}, shape = shape_of_steps(&steps, x);
    uint64_t words = cipher_words(&emitter, shape.level, shape.extended, 2);
    Ref dst = new_parameter(&emitter, steps.count * words, true);
    x = new_cipher(&emitter, x, 2,
                   new_parameter(&emitter, cipher_words(&emitter, level, false, 2), false));
    if (steps.kind == STEPS_MASKED)
        steps.masks.ref = new_parameter(
            &emitter, encoding_words(plan, &plan->encodings[steps.masks.encoding]), false);

    Cipher last = emit_step(&emitter, &steps, 0, x, 0, (Ref){0}, dst);
    for (uint32_t done = 0; done + 1 < steps.count;) {
        uint32_t run = min_u32(caller->catalog->hoist_width, steps.count - 1 - done);
        Cipher base = done ? emit_settle(&emitter, last) : x;
        Ref digits = run > 1 ? emit_decompose(&emitter, base) : (Ref){0};
        for (uint32_t i = 1; i <= run; i++) {
            done++;
            last = emit_step(&emitter, &steps, done, base, i * steps.step, digits,
                             ref_at(dst, done * words, 0));
        }
    }
    return emitter_finish(&emitter, NAMES[steps.kind]);
}

static Cipher emit_steps(Emitter *emitter, Cipher x, Steps steps) {
    uint32_t gap = x.level > ceiling_level(emitter->catalog->params) ? emitter->top_work_level : 0;
    RoutineKey key = {ROUTINE_STEPS,
                      {steps.kind, steps.step, steps.count, x.level, gap, emitter->period,
                       emitter->catalog->hoist_width}};
    uint32_t routine;
    if (!catalog_recall(emitter->catalog, &key, &routine))
        routine = catalog_remember(emitter->catalog, &key, make_routine(emitter, steps, x.level));
    Cipher first = shape_of_steps(&steps, x);
    first.ref = ref_at(
        new_buffer(emitter, steps.count * cipher_words(emitter, first.level, first.extended, 2)), 0,
        2);
    emit_call(emitter, routine, 0, 1,
              (CallArgument[]){{.ref = first.ref}, {.ref = x.ref}, {.ref = steps.masks.ref}});
    return first;
}

Cipher emit_baby_steps(Emitter *emitter, Cipher x, int64_t step, uint32_t count) {
    return emit_steps(emitter, x, (Steps){STEPS_EXTENDED, step, .count = count});
}

Cipher emit_settled_steps(Emitter *emitter, Cipher x, int64_t step, uint32_t count) {
    return emit_steps(emitter, x, (Steps){STEPS_SETTLED, step, .count = count});
}

Cipher emit_masked_steps(Emitter *emitter, Cipher x, int64_t step, uint32_t count,
                         Plaintexts masks) {
    Cipher first = emit_steps(emitter, x, (Steps){STEPS_MASKED, step, count, masks});
    first.scale *= emitter->catalog->program->plan.encodings[masks.encoding].scale /
                   level_modulus(emitter->catalog->params, x.level);
    return first;
}

Cipher emit_fold(Emitter *emitter, Cipher x, int64_t step, uint32_t count) {
    Cipher total = as_extended(emitter, x);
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

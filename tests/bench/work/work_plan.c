#include "tests/bench/work/work_plan.h"

#include "compiler/poly/bootstrap.h"
#include "compiler/poly/complex.h"
#include "compiler/poly/lower.h"
#include "plans/primes.h"
#include "plans/verify.h"

enum {
    LIMBS = 35,
    SPECIAL_LIMBS = 12,
    SPECIAL_BITS = 50,
    LIMB_BITS = SPECIAL_BITS - 1, /* so that a digit of 12 limbs is smaller than P */
    LEVELS_LEFT = 9
};

typedef struct {
    Work work;
    Params params;
    PolyProgram program;
    uint32_t levels_gained;
} Draft;

/* The shape that libraries are compared at, which is not secure. A chain's top level is the modulus
 * raise's, so one that is never used lies above the work levels. */
static Params switching_params(uint32_t log_n) {
    Params params = {.ring = {.name = "35 + 12 limbs", .log_n = log_n},
                     .work_levels = LIMBS - 1,
                     .to_slot_levels = 1,
                     .special_count = SPECIAL_LIMBS};
    uint32_t levels = params_level_count(&params);
    for (Ring *ring = &params.ring; ring->prime_count < levels + SPECIAL_LIMBS; ring->prime_count++)
        ring->primes[ring->prime_count] = prime_nearest_unused(
            ring, ring->prime_count < levels ? LIMB_BITS : SPECIAL_BITS, false);
    for (uint32_t level = 0; level < levels; level++)
        params.level_end[level] = (uint8_t)(level + 1);
    return params;
}

static Status bootstrap_params(Arena *arena, const Assignment *assignment, Params *params) {
    TRY(params_load(arena, assignment->params, params));
    if (params->ring.log_n != assignment->log_n || params->work_levels < LEVELS_LEFT)
        return status_error("the parameters `%s` have log_n %u and %u work levels, but the "
                            "bootstrap needs log_n %u and at least %d",
                            assignment->params, params->ring.log_n, params->work_levels,
                            assignment->log_n, LEVELS_LEFT);
    return STATUS_OK;
}

static Cipher emit_times_minus_i(Emitter *emitter, Cipher x) {
    Sum sum = sum_begin(emitter, x.level, false, x.scale);
    sum_add_plain_product(&sum, -1, x, encode_imaginary_unit(emitter, x.level, false), 0);
    return sum_finish(&sum, NEW_BUFFER);
}

/* A model's bootstrap refreshes the real parts of two ciphertexts. Those of z and -i z are all of
 * z, and the two results are joined again. */
static Cipher emit_complex_bootstrap(Emitter *emitter, Cipher z) {
    HeOp op = {.kind = HE_BOOTSTRAP, .bound = 1, .level = z.level + LEVELS_LEFT, .scale = z.scale};
    Cipher turned = emit_times_minus_i(emitter, z), parts[2] = {z, turned};
    Cipher real = new_cipher(emitter, at_level(z, op.level), 2, NEW_BUFFER);
    Cipher imaginary = new_cipher(emitter, real, 2, NEW_BUFFER);
    emit_bootstrap(emitter, &(Bootstrapper){0}, &op, parts, (Ref[]){real.ref, imaginary.ref}, 2);
    return emit_complex(emitter, real, 1, imaginary);
}

static Cipher emit_work(Emitter *emitter, Work work, const Cipher *x) {
    if (work == WORK_BOOTSTRAP)
        return emit_complex_bootstrap(emitter, x[0]);
    if (work == WORK_ROTATE)
        return emit_settle(emitter, emit_rotate(emitter, x[0], ROTATION_STEP, (Switch){0}));
    Sum product = sum_begin(emitter, x[0].level, false, x[0].scale * x[1].scale);
    sum_add_product(&product, 1, x[0], x[1]);
    return emit_settle(emitter, emit_key_switch(emitter, sum_finish(&product, NEW_BUFFER),
                                                KEY_RELINEARIZE, (Switch){0}));
}

static void end_layer(Emitter *emitter, const char *name) {
    Plan *plan = &emitter->catalog->program->plan;
    emit(emitter, (Instruction){.opcode = OP_LAYER, .index = plan->layer_count});
    PASS_PUSH(emitter->catalog->pass, plan->layers, plan->layer_count, (PlanLayer){name, 1});
}

static void emit_layers(Emitter *emitter, Draft *draft) {
    const Params *params = &draft->params;
    Packing *packing = &draft->program.plan.packing;
    PackedInput *input = packing->inputs;
    uint32_t level = draft->work == WORK_BOOTSTRAP ? floor_level(params) : ceiling_level(params);
    input->basis = basis_id(emitter, level, false);
    input->scale = level_modulus(params, floor_level(params) + 1);
    Cipher operands[2] = {0};
    for (uint32_t i = 0; i < input->count; i++) {
        operands[i] =
            new_cipher(emitter, (Cipher){.level = level, .scale = input->scale}, 2, NEW_BUFFER);
        emit(emitter,
             (Instruction){
                 .opcode = OP_LOAD, .basis = input->basis, .index = i, .dst = operands[i].ref});
    }
    end_layer(emitter, "load");

    Cipher result = emit_work(emitter, draft->work, operands);
    draft->levels_gained = result.level - level;
    end_layer(emitter, "work");

    packing->output.basis = basis_id(emitter, result.level, false);
    packing->output.scale = result.scale;
    emit(emitter,
         (Instruction){.opcode = OP_STORE, .basis = packing->output.basis, .src = result.ref});
    end_layer(emitter, "store");
}

/* One token that fills the slots. The benchmark encodes them itself, as they are complex. */
static Packing full_packing(Pass *pass, uint32_t slots, uint32_t operands) {
    const int32_t *feature = PASS_NEW(pass, int32_t, (size_t)operands * slots);
    PackedInput input = {
        .count = operands, .features = {1, operands, feature}, .low = -1, .high = 1};
    return (Packing){
        {1, 1, 1, 1, slots}, PASS_COPY(pass, &input, 1), 1, {.features = {1, 1, feature}}};
}

static void write_program(Pass *pass, void *context) {
    Draft *draft = context;
    HeProgram he = {.params = &draft->params,
                    .graph = &(Graph){0},
                    .packing = full_packing(pass, ring_degree(&draft->params.ring) / 2,
                                            draft->work == WORK_MULTIPLY ? 2 : 1),
                    .table_count = 1};
    Catalog catalog = catalog_begin(pass, &he, &draft->program);
    catalog.hoist_width = AUTO_HOIST_WIDTH;
    Emitter emitter = emitter_begin(&catalog, 0);
    emit_layers(&emitter, draft);
    catalog_finish(&catalog);

    Plan *plan = &draft->program.plan;
    plan->source_name = "benchmark";
    plan->device_count = 1;
    plan->devices = PASS_COPY(pass, &(DeviceProgram){.compute = emitter.code}, 1);
    draft->program.device_buffers = PASS_COPY(pass, &emitter.buffers, 1);
}

Status work_plan_create(Arena *arena, const Assignment *assignment, Plan *plan,
                        uint32_t *levels_gained) {
    Draft draft = {.work = assignment->work};
    if (draft.work == WORK_BOOTSTRAP)
        TRY(bootstrap_params(arena, assignment, &draft.params));
    else
        draft.params = switching_params(assignment->log_n);
    TRY(pass_run(arena, write_program, &draft));
    TRY(poly_verify(&draft.program));
    TRY(poly_allocate(&draft.program));
    *plan = draft.program.plan;
    *levels_gained = draft.levels_gained;
    return plan_verify(plan);
}

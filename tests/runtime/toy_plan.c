#include "tests/runtime/toy_plan.h"

#include <string.h>

#include "plans/verify.h"
#include "tests/support/check.h"
#include "tests/support/random.h"
#include "tests/support/scratch.h"

enum {
    ROOM = 128 /* in every array that a test adds to */
};

static void *allocate(size_t count, size_t size) {
    void *memory = arena_alloc(scratch_arena(), count, size);
    assert_non_null(memory);
    return memory;
}

static Ring toy_ring(void) {
    Ring ring = {.name = "by hand",
                 .log_n = 10,
                 .prime_count = 6,
                 .primes = {0x1ffffffff9001, 0xffffff7801, 0xffffff7001, 0xfffffef801,
                            0x1ffffffff1801, 0x1fffffffee801},
                 .sparse_weight = 32,
                 .bases = allocate(ROOM, sizeof(Basis)),
                 .basis_count = 3,
                 .gadgets = allocate(1, sizeof(Gadget)),
                 .gadget_count = 1,
                 .keys = allocate(ROOM, sizeof(KeySpec))};
    ring.bases[BASIS_FRESH] = basis_prefix(4);
    ring.bases[BASIS_RESCALED] = basis_prefix(3);
    ring.bases[BASIS_EXTENDED] = basis_prefix(6);
    ring.gadgets[0] = (Gadget){4, 2, 2, {2, 4}};
    return ring;
}

static Packing toy_packing(uint32_t tiles) {
    int32_t *feature = allocate(TOY_WIDTH, sizeof *feature);
    for (int32_t i = 0; i < TOY_WIDTH; i++)
        feature[i] = i;
    FeatureLayout features = {TOY_WIDTH, 1, feature};
    PackedInput *input = allocate(1, sizeof *input);
    *input = (PackedInput){INPUT_FEATURES, tiles,     BASIS_FRESH, TOY_SCALE,
                           features,       .low = -1, .high = 1};
    return (Packing){{tiles * TOY_TILE_TOKENS, TOY_TILE_TOKENS, tiles, 1, TOY_WIDTH},
                     input,
                     1,
                     {false, BASIS_FRESH, TOY_SCALE, .features = features}};
}

Plan *toy_plan(uint32_t device_count, uint32_t tiles) {
    Plan *plan = allocate(1, sizeof *plan);
    *plan = (Plan){.source_name = "toy.aegis",
                   .ring = toy_ring(),
                   .packing = toy_packing(tiles),
                   .tables = allocate(ROOM, sizeof(Table)),
                   .encodings = allocate(ROOM, sizeof(Encoding)),
                   .routines = allocate(ROOM, sizeof(Routine)),
                   .devices = allocate(device_count, sizeof(DeviceProgram)),
                   .device_count = device_count,
                   .layers = allocate(1, sizeof(PlanLayer)),
                   .layer_count = 1};
    plan->layers[0] = (PlanLayer){"everything", 1};
    for (uint32_t i = 0; i < device_count; i++)
        plan->devices[i].arena_words = UINT64_C(16) * TOY_CELL_WORDS;
    return plan;
}

double toy_last_prime(const Plan *plan) {
    return (double)plan->ring.primes[3];
}

void toy_emit(Code *code, Instruction instruction) {
    if (!code->instructions)
        code->instructions = allocate(ROOM, sizeof instruction);
    assert_true(code->count < ROOM);
    code->instructions[code->count++] = instruction;
}

void toy_combine(Code *code, Ref dst, const Term *terms, uint32_t term_count) {
    EMIT(code, .opcode = OP_COMBINE, .dst = dst, .term_count = term_count,
         .terms = arena_copy(scratch_arena(), terms, term_count, sizeof *terms));
}

uint32_t toy_key(Plan *plan, KeyKind kind, uint32_t step) {
    plan->ring.keys[plan->ring.key_count] = (KeySpec){kind, step, 0, BASIS_FRESH};
    return plan->ring.key_count++;
}

uint32_t toy_table(Plan *plan, Table table) {
    plan->tables[plan->table_count] = table;
    return plan->table_count++;
}

uint32_t toy_encoding(Plan *plan, Encoding encoding) {
    plan->encodings[plan->encoding_count] = encoding;
    return plan->encoding_count++;
}

uint32_t toy_routine(Plan *plan, Routine routine) {
    plan->routines[plan->routine_count] = routine;
    return plan->routine_count++;
}

void toy_switch(Code *code, Ref dst, Ref src, uint32_t key, Ref digits, Ref scratch) {
    EMIT(code, .opcode = OP_KEY_SWITCH, .index = key, .dst = scratch, .src = src, .aux = digits);
    EMIT(code, .opcode = OP_DIVIDE, .basis = BASIS_EXTENDED, .index = BASIS_FRESH, .dst = dst,
         .src = scratch);
}

ClientFile toy_finish(Plan *plan) {
    for (uint32_t i = 0; i < plan->device_count; i++)
        EMIT(&plan->devices[i].compute, .opcode = OP_LAYER);
    ClientFile client = {.ring = plan->ring, .packing = plan->packing};
    assert_ok(client_file_seal(&client));
    memcpy(plan->client_id, client.id, PLAN_ID_BYTES);
    assert_ok(plan_verify(plan));
    return client;
}

double *toy_values(size_t count, uint64_t seed) {
    TestRandom random = {seed};
    double *values = allocate(count, sizeof *values);
    for (size_t i = 0; i < count; i++)
        values[i] = random_uniform(&random, -1, 1);
    return values;
}

Sequence toy_text(uint32_t tokens, uint64_t seed) {
    return (Sequence){tokens, TOY_WIDTH, toy_values((size_t)tokens * TOY_WIDTH, seed), NULL};
}

const double *toy_run(Plan *plan, const Sequence *text) {
    toy_finish(plan);
    Answer answer;
    RunOptions options = {.poison = true};
    assert_ok(trial_run(scratch_arena(), plan, &options, text, 1, &answer, NULL));
    assert_int_equal(answer.rows, text->tokens);
    assert_int_equal(answer.width, TOY_WIDTH);
    return answer.values;
}

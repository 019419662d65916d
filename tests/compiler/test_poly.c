/* The polynomial IR's verifier, and the plan's keys, size and memory. */
#include "base/integers.h"
#include "plans/plan_file.h"
#include "tests/compiler/compiled.h"

static Instruction *first_instruction(const Code *code, Opcode opcode) {
    for (uint32_t i = 0; i < code->count; i++)
        if (code->instructions[i].opcode == opcode)
            return &code->instructions[i];
    return NULL;
}

static void check_rejected(PolyProgram *program, Ref *ref, Ref broken, const char *why) {
    Ref sound = *ref;
    *ref = broken;
    assert_fails_with(poly_verify(program), why);
    *ref = sound;
    assert_ok(poly_verify(program));
}

TEST(the_verifier_rejects_broken_operands) {
    Compiled compiled;
    compile_source(source_of(4, 16, 8, "output dense(dense(x, 16), 16)"),
                   (CompileOptions){.devices = 2, .strategy = STRATEGY_AEGIS}, STAGE_POLY,
                   &compiled);
    PolyProgram *program = &compiled.compilation.poly;
    const DeviceProgram *device = &program->plan.devices[1];
    Ref *loaded = &first_instruction(&device->compute, OP_LOAD)->dst;
    Ref *stored = &first_instruction(&device->compute, OP_STORE)->src;
    Ref *sent = &first_instruction(&device->communication, OP_SEND)->src;
    Ref *received = &first_instruction(&device->communication, OP_RECEIVE)->dst;
    check_rejected(program, stored, (Ref){REF_BUFFER, program->device_buffers[1].count, 0, 2},
                   "does not exist");
    check_rejected(program, loaded, (Ref){REF_BUFFER, loaded->index, 8, 2}, "past the end");
    check_rejected(program, sent, (Ref){REF_BUFFER, sent->index, UINT64_MAX - 7, 0},
                   "past the end");
    check_rejected(program, received, *sent, "before anything writes it");
    compiled_release(&compiled);
}

static uint32_t check_keys(CompileOptions options) {
    Compiled compiled;
    compile_source(source_of(16, 48, 32, encoder_layers(1, 3, 2)), options, STAGE_PLAN, &compiled);
    const Ring *ring = &compiled.compilation.poly.plan.ring;
    for (uint32_t key = 0; key < ring->key_count; key++) {
        bool used = false;
        for (uint32_t device = 0; device < options.devices; device++)
            used |= compiled.compilation.statistics.devices[device].uses_key[key];
        assert_true(used);
        for (const KeySpec *a = &ring->keys[key], *b = ring->keys; b < a; b++)
            assert_false(a->kind == b->kind && a->step == b->step && a->gadget == b->gadget);
    }
    uint32_t count = ring->key_count;
    compiled_release(&compiled);
    return count;
}

TEST(the_plan_lists_each_key_that_it_uses_once_and_no_other) {
    uint32_t fewest = check_keys((CompileOptions){.devices = 1, .hoisting = HOIST_OFF});
    uint32_t most = check_keys((CompileOptions){.devices = 1, .hoisting = HOIST_ON});
    assert_true(fewest < most);
    assert_in_range(check_keys((CompileOptions){.devices = 1}), fewest, most);
    check_keys((CompileOptions){.devices = 3, .strategy = STRATEGY_AEGIS});
}

typedef struct {
    size_t file_bytes;
    uint64_t arena_bytes; /* of device 0 */
} Sizes;

static Sizes sizes_of(uint32_t tokens, uint32_t layers, Strategy strategy) {
    Compiled compiled;
    compile_source(source_of(tokens, 128, 16, encoder_layers(layers, 8, 1)),
                   (CompileOptions){.devices = 2, .strategy = strategy}, STAGE_PLAN, &compiled);
    Sizes sizes = {.arena_bytes = compiled.compilation.statistics.devices[0].arena_bytes};
    assert_ok(plan_write(&compiled.compilation.poly.plan, scratch_path("model.plan")));
    scratch_read(scratch_path("model.plan"), &sizes.file_bytes);
    compiled_release(&compiled);
    return sizes;
}

TEST(twice_the_layers_take_twice_the_plan_and_the_same_memory) {
    Sizes two = sizes_of(32, 2, STRATEGY_AEGIS), four = sizes_of(32, 4, STRATEGY_AEGIS);
    assert_in_range(four.file_bytes, two.file_bytes, two.file_bytes * 22 / 10);
    assert_in_range(four.arena_bytes, 1, two.arena_bytes * 12 / 10);
}

TEST(memory_grows_with_the_tokens_and_not_their_square) {
    for (Strategy strategy = STRATEGY_AUTO; strategy <= STRATEGY_AEGIS; strategy++)
        assert_in_range(sizes_of(512, 1, strategy).arena_bytes, 1,
                        5 * sizes_of(128, 1, strategy).arena_bytes);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_verifier_rejects_broken_operands),
        cmocka_unit_test(the_plan_lists_each_key_that_it_uses_once_and_no_other),
        cmocka_unit_test(twice_the_layers_take_twice_the_plan_and_the_same_memory),
        cmocka_unit_test(memory_grows_with_the_tokens_and_not_their_square),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

/* Causal attention leaves out the tiles that are wholly masked, and shares the rest evenly. */
#include "base/integers.h"
#include "tests/compiler/compiled.h"

static void compile_attention(bool causal, CompileOptions options, Stage stage, Compiled *out) {
    const char *statements =
        scratch_format("output attention(x, x, x, 2, 1, causal = %s)", causal ? "true" : "false");
    compile_source(source_of(64, 4, 64, statements), options, stage, out);
}

static HeValue scores_of(const HeProgram *he) {
    HeValue value = 1;
    while (he->ops[value].kind != HE_SCORES)
        value++;
    return value;
}

TEST(eight_tiles_take_36_blocks_of_scores_and_not_64) {
    uint64_t ciphertexts[2], key_switches[2];
    for (int causal = 0; causal < 2; causal++) {
        Compiled compiled;
        compile_attention(causal, (CompileOptions){.params = "toy"}, STAGE_PLAN, &compiled);
        const HeProgram *he = &compiled.compilation.he;
        ciphertexts[causal] = he_ciphertexts(&he->ops[scores_of(he)]);
        key_switches[causal] = compiled.compilation.statistics.total.key_switches;
        compiled_release(&compiled);
    }
    assert_int_equal(ciphertexts[0], 2 * 64);
    assert_int_equal(ciphertexts[1], 2 * 36);
    assert_true(key_switches[1] < key_switches[0]);
}

TEST(every_device_gets_the_same_number_of_blocks) {
    for (Strategy strategy = STRATEGY_AUTO; strategy <= STRATEGY_AEGIS; strategy++) {
        for (uint32_t devices = 2; devices <= 4; devices++) {
            Compiled compiled;
            CompileOptions options = {.params = "toy", .devices = devices, .strategy = strategy};
            compile_attention(true, options, STAGE_PLACEMENT, &compiled);
            HeValue scores = scores_of(&compiled.compilation.he);
            uint32_t blocks[4] = {0};
            for (uint32_t cell = 0; cell < 16; cell++)
                blocks[compiled.compilation.placement.owners[scores][cell]] += cell / 2 + 1;
            for (uint32_t device = 0; device < devices; device++)
                assert_in_range(blocks[device], 1, 72 / devices + 1);
            compiled_release(&compiled);
        }
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(eight_tiles_take_36_blocks_of_scores_and_not_64),
        cmocka_unit_test(every_device_gets_the_same_number_of_blocks),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

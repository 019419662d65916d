/* The GPU targets are fitted to one published single-GPU figure, and must keep predicting it. */
#include "compiler/poly/lower.h"
#include "plans/simulate.h"
#include "tests/compiler/compiled.h"

/* Two real ciphertexts fill the complex slots, as Cheddar's one does. */
TEST(a_full_bootstrap_on_an_a100_takes_cheddars_40_ms) {
    Compiled compiled;
    compile_source(source_of(512, 128, 64, "output bootstrap(x)"),
                   (CompileOptions){.params = "default", .target = "a100"}, STAGE_PLACEMENT,
                   &compiled);
    Compilation *c = &compiled.compilation;
    c->he.ops[first_of_kind(&c->he, HE_BOOTSTRAP)].level = ceiling_level(&c->params);
    assert_ok(poly_lower(&c->arena, &c->placement, &c->options, &c->poly));
    Simulation simulation;
    assert_ok(plan_simulate(&c->arena, &c->poly.plan, &c->target, NULL, &simulation));
    assert_close(simulation.seconds, 0.040, 0.002);
    compiled_release(&compiled);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_full_bootstrap_on_an_a100_takes_cheddars_40_ms),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

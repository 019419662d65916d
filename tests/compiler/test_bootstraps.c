#include "base/integers.h"
#include "compiler/he/cost.h"
#include "compiler/he/passes.h"
#include "tests/compiler/compiled.h"

static HeValue append(HeProgram *he, HeOp op) {
    he->ops[he->op_count] = op;
    return he->op_count++;
}

/* Bootstraps a value when an op finds it too low, and keeps the result for later ops. */
static HeProgram place_greedily(const HeProgram *bare) {
    Arena *arena = scratch_arena();
    HeProgram he = *bare;
    he.ops = arena_alloc(arena, 2 * (size_t)bare->op_count, sizeof *he.ops);
    he.op_count = 1;
    HeValue *renamed = arena_alloc(arena, bare->op_count, sizeof *renamed);
    uint32_t *used = arena_alloc(arena, bare->op_count, sizeof *used); /* levels */
    for (HeValue value = 1; value < bare->op_count; value++) {
        HeOp op = bare->ops[value];
        for (uint32_t i = 0; i < he_operand_count(&op); i++) {
            HeOperand in = he_operand(&op, i);
            if (used[in.value] + in.depth > he.params->work_levels) {
                renamed[in.value] = append(&he, (HeOp){.kind = HE_BOOTSTRAP,
                                                       .shape = bare->ops[in.value].shape,
                                                       .a = renamed[in.value]});
                used[in.value] = 0;
            }
            used[value] = max_u32(used[value], used[in.value] + in.depth);
        }
        HeTerm *terms = arena_alloc(arena, op.term_count + 1, sizeof *terms);
        for (uint32_t i = 0; i < op.term_count; i++)
            terms[i].value = renamed[op.terms[i].value];
        op.a = renamed[op.a];
        op.b = renamed[op.b];
        op.terms = terms;
        renamed[value] = append(&he, op);
    }
    he_assign_levels(&he);
    return he;
}

static double cost_of(const HeProgram *he) {
    double cost = 0;
    for (const HeOp *op = he->ops + 1; op < he->ops + he->op_count; op++)
        cost += he_cells(op->shape) * he_cell_cost(he, op, op->level);
    return cost;
}

/* The search minimises cost, and may spend a bootstrap to run other ops at fewer limbs. */
static void check_against_greedy(const char *source, const char *params) {
    Compiled compiled;
    compile_source(source, (CompileOptions){.params = params}, STAGE_HE, &compiled);
    HeProgram bare;
    assert_ok(he_lower(&compiled.compilation.arena, &compiled.model.graph,
                       &compiled.compilation.params, 1, &bare));
    HeProgram greedy = place_greedily(&bare);
    assert_true(cost_of(&compiled.compilation.he) <= cost_of(&greedy));
    compiled_release(&compiled);
}

TEST(no_costlier_than_a_greedy_placement) {
    check_against_greedy(source_of(16, 32, 0, encoder_layers(2, 2, 2)), "toy");
    check_against_greedy(source_of(128, 768, 0, encoder_layers(3, 12, 4)), "default");
    check_against_greedy(source_of(2048, 768, 0, encoder_layers(2, 12, 1)), "paper");
    check_against_greedy(source_of(16, 32, 0, "repeat 6 { x = x + ffn(x, 128) }\noutput x"), "toy");
}

static uint64_t bootstraps_of(const char *statements) {
    Compiled compiled;
    compile_source(source_of(4, 8, 8, statements), (CompileOptions){0}, STAGE_HE, &compiled);
    const HeProgram *he = &compiled.compilation.he;
    uint64_t count = 0;
    for (const HeOp *op = he->ops; op < he->ops + he->op_count; op++)
        count += op->kind == HE_BOOTSTRAP ? he_ciphertexts(op) : 0;
    compiled_release(&compiled);
    return count;
}

static uint64_t bootstraps_of_chain(uint32_t length) {
    return bootstraps_of(scratch_format("repeat %u { x = dense(x, 8) }\noutput x", length));
}

TEST(a_chain_is_bootstrapped_only_once_it_exceeds_the_work_levels) {
    Params params;
    assert_ok(params_load(scratch_arena(), "toy", &params));
    assert_int_equal(bootstraps_of_chain(params.work_levels), 0);
    assert_int_equal(bootstraps_of_chain(params.work_levels + 1), 1);
}

TEST(a_bootstrap_that_the_model_asks_for_stays) {
    assert_int_equal(bootstraps_of("output dense(bootstrap(dense(x, 24)), 8)"), 3);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_costlier_than_a_greedy_placement),
        cmocka_unit_test(a_chain_is_bootstrapped_only_once_it_exceeds_the_work_levels),
        cmocka_unit_test(a_bootstrap_that_the_model_asks_for_stays),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

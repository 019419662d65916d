/* Bootstrap placement by a beam search from the output back to the input.
 *
 * Going backwards, the level that a value is needed at is known when its op is reached, and with it
 * the op's cost. A state is those needs for the live values. Each op doubles the states, as its
 * value is bootstrapped or not; states that another beats in cost and in every need are dropped. */
#include "compiler/he/passes.h"

#include <stdlib.h>
#include <string.h>

#include "base/integers.h"
#include "compiler/he/cost.h"
#include "compiler/pass.h"

enum {
    BEAM = 128
};

/* Bootstrapping a value of this fragility counts double, for the error that it adds. */
static const double COSTLY_FRAGILITY = 2048;

typedef struct Choice {
    HeValue value;
    const struct Choice *later;
} Choice;

typedef struct {
    double cost, rank;
    uint32_t order;
    const Choice *chosen;
    bool choosing;  /* this op's value is bootstrapped, but not in `chosen` yet */
    uint8_t *needs; /* by slot, in levels above the floor; then eight zeros */
} State;

typedef struct {
    Pass *pass;
    const HeProgram *program;
    uint32_t *slots; /* by value; live values have different slots. Inputs have none */
    uint32_t slot_count;
    double level_price; /* what a level of need is likely to cost later */
    State *states, *next;
    uint32_t state_count, next_count;
} Search;

static bool has_slot(const Search *search, HeValue value) {
    return search->program->ops[value].kind != HE_INPUT;
}

static void assign_slots(Search *search) {
    const HeProgram *program = search->program;
    uint32_t *unused = PASS_NEW(search->pass, uint32_t, program->op_count), unused_count = 0;
    bool *live = PASS_NEW(search->pass, bool, program->op_count);
    search->slots = PASS_NEW(search->pass, uint32_t, program->op_count);
    search->slot_count = 1;
    for (HeValue value = program->op_count - 1; value > 0; value--) {
        const HeOp *op = &program->ops[value];
        if (has_slot(search, value))
            unused[unused_count++] = search->slots[value];
        for (uint32_t i = 0; i < he_operand_count(op); i++) {
            HeValue operand = he_operand(op, i).value;
            if (live[operand] || !has_slot(search, operand))
                continue;
            live[operand] = true;
            search->slots[operand] = unused_count ? unused[--unused_count] : search->slot_count++;
        }
    }
}

static State *new_states(Search *search) {
    State *states = PASS_NEW(search->pass, State, 2 * BEAM);
    for (uint32_t i = 0; i < 2 * BEAM; i++)
        states[i].needs = PASS_NEW(search->pass, uint8_t, search->slot_count + sizeof(uint64_t));
    return states;
}

/* Adds the state in which the op of `value` gives its result at `need`, if that is possible. */
static void extend(Search *search, const State *from, HeValue value, uint32_t need, double cost,
                   bool choosing) {
    const HeProgram *program = search->program;
    const HeOp *op = &program->ops[value];
    if (need + he_depth(op) > program->params->work_levels)
        return;
    State *state = &search->next[search->next_count];
    memcpy(state->needs, from->needs, search->slot_count);
    state->needs[search->slots[value]] = 0;
    for (uint32_t i = 0; op->kind != HE_BOOTSTRAP && i < he_operand_count(op); i++) {
        HeOperand operand = he_operand(op, i);
        uint8_t *known = &state->needs[search->slots[operand.value]];
        if (has_slot(search, operand.value))
            *known = (uint8_t)max_u32(*known, need + operand.depth);
    }
    state->cost =
        from->cost + cost +
        he_cells(op->shape) * he_cell_cost(program, op, floor_level(program->params) + need);
    state->rank = state->cost;
    for (uint32_t slot = 0; slot < search->slot_count; slot++)
        state->rank += search->level_price * state->needs[slot];
    state->order = search->next_count++;
    state->chosen = from->chosen;
    state->choosing = choosing;
}

static int by_rank(const void *left, const void *right) {
    const State *a = left, *b = right;
    if (a->rank != b->rank)
        return a->rank < b->rank ? -1 : 1;
    return a->order < b->order ? -1 : 1;
}

/* Eight needs at a time: each is below 128, so a byte's top bit survives unless `a` has more. */
static bool needs_no_more(const uint8_t *a, const uint8_t *b, uint32_t count) {
    const uint64_t tops = UINT64_C(0x8080808080808080);
    for (uint32_t slot = 0; slot < count; slot += sizeof tops) {
        uint64_t less, more;
        memcpy(&less, a + slot, sizeof less);
        memcpy(&more, b + slot, sizeof more);
        if ((((more | tops) - less) & tops) != tops)
            return false;
    }
    return true;
}

static bool is_beaten(const Search *search, const State *state) {
    for (const State *kept = search->states; kept < search->states + search->state_count; kept++)
        if (needs_no_more(kept->needs, state->needs, search->slot_count) &&
            kept->cost <= state->cost)
            return true;
    return false;
}

static void keep_best(Search *search, HeValue value) {
    qsort(search->next, search->next_count, sizeof *search->next, by_rank);
    search->state_count = 0;
    for (uint32_t i = 0; i < search->next_count && search->state_count < BEAM; i++) {
        State state = search->next[i];
        if (is_beaten(search, &state))
            continue;
        if (state.choosing)
            state.chosen = PASS_COPY(search->pass, (&(Choice){value, state.chosen}), 1);
        search->next[i] = search->states[search->state_count];
        search->states[search->state_count++] = state;
    }
    search->next_count = 0;
}

static void search_op(Search *search, HeValue value) {
    const Params *params = search->program->params;
    const HeOp *op = &search->program->ops[value];
    if (he_depth(op) > params->work_levels)
        pass_fail(search->pass,
                  location_error(op->node->location, "use parameters with more work levels",
                                 "%s needs %u levels in one step, but these parameters have %u",
                                 op->node->name, he_depth(op), params->work_levels));
    double harm = op->fragility / COSTLY_FRAGILITY;
    double weight = he_cells(op->shape) * (1 + harm * harm);
    for (const State *from = search->states; from < search->states + search->state_count; from++) {
        uint32_t need = from->needs[search->slots[value]];
        extend(search, from, value, need, 0, false);
        if (need && op->kind != HE_BOOTSTRAP)
            extend(search, from, value, 0,
                   weight *
                       he_bootstrap_cost(params, he_mean_shape(op), floor_level(params) + need),
                   true);
    }
    keep_best(search, value);
}

static const Choice *search_program(Pass *pass, const HeProgram *program) {
    const Params *params = program->params;
    Search search = {.pass = pass, .program = program, .state_count = 1};
    search.level_price = program->packing.layout.tiles *
                         he_bootstrap_cost(params, (HeShape){1, 1, 1}, ceiling_level(params)) /
                         params->work_levels;
    assign_slots(&search);
    search.states = new_states(&search);
    search.next = new_states(&search);
    for (HeValue value = program->op_count - 1; value > 0; value--)
        if (has_slot(&search, value))
            search_op(&search, value);
    return search.states[0].chosen;
}

static void insert_bootstraps(Pass *pass, void *context) {
    HeProgram *program = context;
    const Choice *choice = search_program(pass, program);
    HeValue *renamed = PASS_NEW(pass, HeValue, program->op_count);
    HeOp *ops = NULL;
    uint32_t count = 0;
    for (HeValue value = 0; value < program->op_count; value++) {
        HeOp op = program->ops[value];
        HeTerm *terms = op.term_count ? PASS_COPY(pass, op.terms, op.term_count) : NULL;
        for (uint32_t i = 0; i < op.term_count; i++)
            terms[i].value = renamed[terms[i].value];
        op.a = renamed[op.a];
        op.b = renamed[op.b];
        op.terms = terms;
        PASS_PUSH(pass, ops, count, op);
        if (choice && choice->value == value) {
            PASS_PUSH(pass, ops, count,
                      (HeOp){.kind = HE_BOOTSTRAP,
                             .shape = op.shape,
                             .causal = op.causal,
                             .node = op.node,
                             .role = op.role,
                             .a = count - 1,
                             .bound = op.bound});
            choice = choice->later;
        }
        renamed[value] = count - 1;
    }
    program->ops = ops;
    program->op_count = count;
}

Status he_place_bootstraps(Arena *arena, HeProgram *program) {
    return pass_run(arena, insert_bootstraps, program);
}

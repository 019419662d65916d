#include "compiler/planner/placement.h"

#include "base/integers.h"
#include "compiler/planner/strategies.h"

/* A branch with fewer coefficients would do little but repeat the others' powers. */
enum {
    SMALLEST_BRANCH = 8
};

typedef struct {
    Placement *placement;
    Strategy strategy;
} Request;

static void place(Pass *pass, void *context) {
    static void (*const STRATEGIES[])(Pass *, Placement *) = {
        [STRATEGY_AUTO] = place_auto,
        [STRATEGY_AEGIS] = place_aegis,
        [STRATEGY_HYDRA] = place_hydra,
        [STRATEGY_MEGATRON] = place_megatron,
    };
    const Request *request = context;
    Placement *placement = request->placement;
    const HeProgram *he = placement->he;
    placement->runs = find_runs(pass, he);
    placement->owners = PASS_NEW(pass, uint8_t *, he->op_count);
    placement->divisions = PASS_NEW(pass, Division, he->op_count);
    placement->replicated = PASS_NEW(pass, bool, he->op_count);
    for (HeValue value = 1; value < he->op_count; value++) {
        placement->owners[value] = PASS_NEW(pass, uint8_t, he_cells(he->ops[value].shape));
        placement->divisions[value] = usual_division(he, &he->ops[value]);
    }
    if (placement->devices > 1)
        STRATEGIES[request->strategy](pass, placement);
    balance_causal_runs(pass, placement);
}

Status place_cells(Arena *arena, const HeProgram *he, const Target *target, Strategy strategy,
                   uint32_t devices, Placement *out) {
    *out = (Placement){.he = he, .target = target, .devices = devices};
    return pass_run(arena, place, &(Request){out, strategy});
}

Division usual_division(const HeProgram *he, const HeOp *op) {
    bool sums = op->kind != HE_TRANSFORM && summand_count(he, op) > 1;
    return sums && he->ops[op->a].kind != HE_INPUT ? DIVISION_SUMMANDS : DIVISION_NONE;
}

uint32_t tree_branches(const Placement *placement, const HeOp *op) {
    if (op->kind != HE_POLYNOMIAL)
        return 1;
    uint32_t devices_a_cell = placement->devices / he_cells(op->shape);
    return max_u32(min_u32(devices_a_cell, (op->degree + 1) / SMALLEST_BRANCH), 1);
}

uint32_t most_tasks(const Placement *placement, const HeOp *op) {
    return max_u32(summand_count(placement->he, op), tree_branches(placement, op));
}

static uint32_t branch_tasks(const Placement *placement, const HeOp *op, Task whole, Task *tasks) {
    uint32_t count = tree_branches(placement, op);
    for (uint32_t rank = 0; rank < count; rank++) {
        tasks[rank] = whole;
        tasks[rank].device = (whole.device + rank) % placement->devices;
        tasks[rank].branch = (Branch){rank, count};
        tasks[rank].partial = true;
    }
    return count;
}

/* The terms usually lie with the owner, so its share takes them if it has one. */
static uint32_t summand_tasks(const Placement *placement, const HeOp *op, Task whole, Task *tasks) {
    Sources sources = sources_of(placement->he, op, 0, whole.cell, whole.summands);
    uint32_t count = 0, with_addends = 0;
    for (uint32_t n = 0; n < whole.summands.count; n++) {
        uint32_t device = placement->owners[op->a][source_cell(sources, n)];
        if (!count || tasks[count - 1].device != device) {
            with_addends = device == whole.device ? count : with_addends;
            tasks[count++] = (Task){whole.cell, device, {n, 0}, WHOLE_TREE, true, false};
        }
        tasks[count - 1].summands.count++;
    }
    tasks[with_addends].addends = true;
    tasks[0].partial = count > 1 || tasks[0].device != whole.device;
    return count;
}

uint32_t tasks_of(const Placement *placement, HeValue value, uint32_t cell, Task *tasks) {
    const HeOp *op = &placement->he->ops[value];
    Task whole = {.cell = cell,
                  .device = placement->owners[value][cell],
                  .summands = {0, summand_count(placement->he, op)},
                  .branch = WHOLE_TREE,
                  .addends = true};
    if (placement->divisions[value] == DIVISION_SUMMANDS)
        return summand_tasks(placement, op, whole, tasks);
    if (placement->divisions[value] == DIVISION_TREE)
        return branch_tasks(placement, op, whole, tasks);
    tasks[0] = whole;
    return 1;
}

#include "compiler/planner/placement.h"

#include "compiler/planner/strategies.h"

typedef struct {
    Placement *placement;
    Strategy strategy;
} Request;

static void place(Pass *pass, void *context) {
    const Request *request = context;
    Placement *placement = request->placement;
    const HeProgram *he = placement->he;
    placement->runs = find_runs(pass, he);
    placement->owners = PASS_NEW(pass, uint8_t *, he->op_count);
    for (HeValue value = 1; value < he->op_count; value++)
        placement->owners[value] = PASS_NEW(pass, uint8_t, he_cells(he->ops[value].shape));
    (request->strategy == STRATEGY_AEGIS ? place_by_features : place_by_tokens)(pass, placement);
}

Status place_cells(Arena *arena, const HeProgram *he, const Target *target, Strategy strategy,
                   uint32_t devices, Placement *out) {
    *out = (Placement){.he = he, .target = target, .devices = devices};
    return pass_run(arena, place, &(Request){out, strategy});
}

uint32_t tasks_of(const Placement *placement, HeValue value, uint32_t cell, Task *tasks) {
    const HeProgram *he = placement->he;
    const HeOp *op = &he->ops[value];
    uint32_t owner = placement->owners[value][cell], summands = summand_count(he, op), count = 0;
    if (summands == 1 || he->ops[op->a].kind == HE_INPUT) {
        tasks[0] = (Task){cell, owner, {0, summands}, false, true};
        return 1;
    }
    Sources sources = sources_of(he, op, 0, cell, (HeSpan){0, summands});
    for (uint32_t n = 0; n < summands; n++) {
        uint32_t device = placement->owners[op->a][source_cell(sources, n)];
        if (!count || tasks[count - 1].device != device)
            tasks[count++] = (Task){cell, device, {n, 0}, true, n == 0};
        tasks[count - 1].summands.count++;
    }
    tasks[0].partial = count > 1 || tasks[0].device != owner;
    return count;
}

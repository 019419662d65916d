/* In causal attention tile i has i + 1 blocks of scores, so an even deal of cells is an uneven deal
 * of work. Where it is, the units go again: the heaviest first, each to the least loaded device. */
#include "compiler/planner/strategies.h"

#include "plans/plan.h"

/* Moving costs transfers, so it must save this share of the busiest device's work. */
static const double WORTHWHILE = 0.05;

static uint64_t heaviest_load(const HeOp *scores, const uint8_t *owners) {
    uint64_t loads[PLAN_MAX_DEVICES] = {0}, heaviest = 0;
    for (uint32_t unit = 0; unit < he_cells(scores->shape); unit++) {
        uint64_t load = loads[owners[unit]] += he_cell_width(scores, unit);
        heaviest = load > heaviest ? load : heaviest;
    }
    return heaviest;
}

/* A tie leaves a unit where it is. */
static uint8_t *deal_by_load(Pass *pass, const Placement *placement, HeValue value) {
    const HeOp *scores = &placement->he->ops[value];
    uint8_t *owners = PASS_COPY(pass, placement->owners[value], he_cells(scores->shape));
    uint64_t loads[PLAN_MAX_DEVICES] = {0};
    for (uint32_t unit = he_cells(scores->shape); unit-- > 0;) {
        for (uint32_t device = 0; device < placement->devices; device++)
            if (loads[device] < loads[owners[unit]])
                owners[unit] = (uint8_t)device;
        loads[owners[unit]] += he_cell_width(scores, unit);
    }
    return owners;
}

static void balance_run(Pass *pass, Placement *placement, OpRun run) {
    const HeProgram *he = placement->he;
    const HeOp *scores = &he->ops[run.first];
    const uint8_t *owners = deal_by_load(pass, placement, run.first);
    if ((double)heaviest_load(scores, owners) >
        (1 - WORTHWHILE) * (double)heaviest_load(scores, placement->owners[run.first]))
        return;
    for (HeValue value = run.first; value < run.end; value++) {
        placement->divisions[value] = DIVISION_NONE;
        for (uint32_t cell = 0; cell < he_cells(he->ops[value].shape); cell++)
            placement->owners[value][cell] = owners[cell / cells_a_unit(he, run, &he->ops[value])];
    }
}

void balance_causal_runs(Pass *pass, Placement *placement) {
    const OpRuns *runs = &placement->runs;
    for (const OpRun *run = runs->runs; run < runs->runs + runs->count; run++) {
        const HeOp *first = &placement->he->ops[run->first];
        if (first->kind == HE_SCORES && first->causal)
            balance_run(pass, placement, *run);
    }
}

/* Weights are small enough for every device to have them all, so a device takes a run of tiles. If
 * they divide evenly, only attention communicates; otherwise neighbours share a tile. Where there
 * are too few cells to deal, each goes to the device that can start it first, which lets
 * independent ops run side by side. */
#include "compiler/planner/strategies.h"

#include <math.h>

#include "compiler/he/cost.h"

/* From this many cells a device, an uneven deal costs little. */
enum {
    MANY_CELLS = 4
};

/* Times are in seconds. */
typedef struct {
    Placement *placement;
    double *free_at;   /* by device */
    double **ready_at; /* [value][cell] */
} Timeline;

static double arrival(const Timeline *timeline, HeValue value, uint32_t cell, uint32_t device) {
    const Placement *placement = timeline->placement;
    const Params *params = placement->he->params;
    const HeOp *op = &placement->he->ops[value];
    uint32_t owner = placement->owners[value][cell];
    if (op->kind == HE_INPUT || owner == device)
        return timeline->ready_at[value][cell];
    uint64_t words = op->shape.width * ring_words(&params->ring, params->level_end[op->level], 2);
    return timeline->ready_at[value][cell] +
           target_transfer_seconds(placement->target, owner, device, words * sizeof(uint64_t));
}

static double start_on(const Timeline *timeline, const HeOp *op, uint32_t cell, uint32_t device) {
    const HeProgram *he = timeline->placement->he;
    double start = timeline->free_at[device];
    for (uint32_t i = 0; i < he_operand_count(op); i++) {
        Sources sources = sources_of(he, op, i, cell, (HeSpan){0, summand_count(he, op)});
        for (uint32_t n = 0; n < source_count(sources); n++)
            start = fmax(start, arrival(timeline, sources.value, source_cell(sources, n), device));
    }
    return start;
}

static uint32_t choose_device(const Timeline *timeline, const HeOp *op, uint32_t cell) {
    uint32_t devices = timeline->placement->devices, cells = he_cells(op->shape), best = 0;
    if (cells % devices == 0 || cells >= MANY_CELLS * devices)
        return (uint32_t)((uint64_t)cell * devices / cells);
    double earliest = INFINITY;
    for (uint32_t device = 0; device < devices; device++) {
        double start = start_on(timeline, op, cell, device);
        if (start < earliest) {
            earliest = start;
            best = device;
        }
    }
    return best;
}

void place_by_tokens(Pass *pass, Placement *placement) {
    const HeProgram *he = placement->he;
    Timeline timeline = {placement, PASS_NEW(pass, double, placement->devices),
                         PASS_NEW(pass, double *, he->op_count)};
    double unit = target_ntt_seconds(placement->target, he->params->ring.log_n);
    for (HeValue value = 1; value < he->op_count; value++) {
        const HeOp *op = &he->ops[value];
        double seconds = unit * he_cell_cost(he, op, op->level);
        timeline.ready_at[value] = PASS_NEW(pass, double, he_cells(op->shape));
        for (uint32_t cell = 0; op->kind != HE_INPUT && cell < he_cells(op->shape); cell++) {
            uint32_t device = choose_device(&timeline, op, cell);
            placement->owners[value][cell] = (uint8_t)device;
            timeline.free_at[device] = start_on(&timeline, op, cell, device) + seconds;
            timeline.ready_at[value][cell] = timeline.free_at[device];
        }
    }
}

/* Whole ciphertexts on each device. Many cells are dealt out in runs, which keeps a token's groups
 * together; a few go one by one to where they would finish first. */
#include "compiler/poly/placement.h"

#include <math.h>

#include "compiler/he/cost.h"

/* From this many cells a device, an uneven deal costs little. */
enum {
    MANY_CELLS = 4
};

/* Sending a limb of a ciphertext, in NTTs. */
static const double TRANSFER = 2;

typedef struct {
    const HeProgram *he;
    Placement placement;
    double *free_at;   /* by device */
    double **ready_at; /* [value][cell] */
    uint32_t device;   /* under consideration */
    double start;      /* there */
} Schedule;

void visit_sources(const HeProgram *he, const HeOp *op, HeOperand operand, uint32_t cell,
                   void (*visit)(void *context, HeOperand operand, uint32_t source),
                   void *context) {
    HeSpan tiles = he_operand_tiles(he, op, operand, cell / op->shape.groups);
    HeSpan groups = he_operand_groups(he, op, operand, cell % op->shape.groups);
    for (uint32_t tile = tiles.first; tile < tiles.first + tiles.count; tile++)
        for (uint32_t group = groups.first; group < groups.first + groups.count; group++)
            visit(context, operand, tile * he->ops[operand.value].shape.groups + group);
}

static void wait_for_source(void *context, HeOperand operand, uint32_t source) {
    Schedule *schedule = context;
    const HeOp *op = &schedule->he->ops[operand.value];
    if (op->kind == HE_INPUT)
        return;
    double ready = schedule->ready_at[operand.value][source];
    if (schedule->placement.owners[operand.value][source] != schedule->device)
        ready += TRANSFER * op->shape.width * schedule->he->params->level_end[op->level];
    schedule->start = fmax(schedule->start, ready);
}

static double start_on(Schedule *schedule, const HeOp *op, uint32_t cell, uint32_t device) {
    schedule->device = device;
    schedule->start = schedule->free_at[device];
    for (uint32_t i = 0; i < he_operand_count(op); i++)
        visit_sources(schedule->he, op, he_operand(op, i), cell, wait_for_source, schedule);
    return schedule->start;
}

static uint32_t choose_device(Schedule *schedule, const HeOp *op, uint32_t cell) {
    uint32_t devices = schedule->placement.devices, cells = he_cells(op->shape), best = 0;
    if (cells % devices == 0 || cells >= MANY_CELLS * devices)
        return (uint32_t)((uint64_t)cell * devices / cells);
    double earliest = INFINITY;
    for (uint32_t device = 0; device < devices; device++) {
        double start = start_on(schedule, op, cell, device);
        if (start < earliest) {
            earliest = start;
            best = device;
        }
    }
    return best;
}

Placement place_cells(Pass *pass, const HeProgram *he, uint32_t devices) {
    Schedule schedule = {.he = he,
                         .placement = {devices, PASS_NEW(pass, uint8_t *, he->op_count)},
                         .free_at = PASS_NEW(pass, double, devices),
                         .ready_at = PASS_NEW(pass, double *, he->op_count)};
    for (HeValue value = 1; value < he->op_count; value++) {
        const HeOp *op = &he->ops[value];
        if (op->kind == HE_INPUT)
            continue;
        uint32_t cells = he_cells(op->shape);
        double cost = he_cell_cost(he, op, op->level);
        schedule.placement.owners[value] = PASS_NEW(pass, uint8_t, cells);
        schedule.ready_at[value] = PASS_NEW(pass, double, cells);
        for (uint32_t cell = 0; cell < cells; cell++) {
            uint32_t device = choose_device(&schedule, op, cell);
            schedule.placement.owners[value][cell] = (uint8_t)device;
            schedule.free_at[device] = start_on(&schedule, op, cell, device) + cost;
            schedule.ready_at[value][cell] = schedule.free_at[device];
        }
    }
    return schedule.placement;
}

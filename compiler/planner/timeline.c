#include "compiler/planner/timeline.h"

#include <math.h>
#include <string.h>

#include "base/integers.h"
#include "compiler/he/cost.h"

/* Even a hidden transfer takes cores and bandwidth from compute: this share of its time. */
static const double TRANSFER_DRAG = 0.5;

/* Against a key switch: a rotation that shares its decomposition with a few others. */
static const double BABY_STEP = 0.4;

struct CellState {
    double ready_at;
    uint64_t holders; /* a bit for each device */
};

struct Delivery {
    struct CellState *cell;
    uint32_t device;
    const struct Delivery *earlier;
};

Timeline timeline_begin(Pass *pass, const Placement *placement) {
    const HeProgram *he = placement->he;
    Timeline timeline = {.pass = pass,
                         .placement = placement,
                         .ntt_seconds =
                             target_ntt_seconds(placement->target, he->params->ring.log_n),
                         .cells = PASS_NEW(pass, struct CellState *, he->op_count)};
    uint32_t most = 0;
    for (HeValue value = 1; value < he->op_count; value++) {
        timeline.cells[value] = PASS_NEW(pass, struct CellState, he_cells(he->ops[value].shape));
        most = max_u32(most, most_tasks(placement, &he->ops[value]));
    }
    timeline.tasks = PASS_NEW(pass, Task, most);
    return timeline;
}

static double transfer_seconds(const Placement *placement, HeValue value, uint32_t from,
                               uint32_t to) {
    const Params *params = placement->he->params;
    const HeOp *op = &placement->he->ops[value];
    uint64_t words = op->shape.width * ring_words(&params->ring, params->level_end[op->level], 2);
    return target_transfer_seconds(placement->target, from, to, words * sizeof(uint64_t));
}

/* Returns when a cell of `value`, which `from` has at `ready_at`, is on `to`. */
static double send(Timeline *timeline, HeValue value, uint32_t from, uint32_t to, double ready_at) {
    if (from == to)
        return ready_at;
    Moment *now = &timeline->now;
    double seconds = transfer_seconds(timeline->placement, value, from, to);
    now->free_at[to] += TRANSFER_DRAG * seconds;
    return now->link_free_at[to] = fmax(now->link_free_at[to], ready_at) + seconds;
}

static bool holds(const struct CellState *cell, uint32_t device) {
    return (cell->holders >> device) & 1;
}

static double fetch(Timeline *timeline, HeValue value, uint32_t cell, uint32_t device) {
    struct CellState *state = &timeline->cells[value][cell];
    if (holds(state, device))
        return state->ready_at;
    state->holders |= UINT64_C(1) << device;
    struct Delivery delivery = {state, device, timeline->now.deliveries};
    timeline->now.deliveries = PASS_COPY(timeline->pass, &delivery, 1);
    return send(timeline, value, timeline->placement->owners[value][cell], device, state->ready_at);
}

static double work(Timeline *timeline, uint32_t device, double start, double cost) {
    double *free_at = &timeline->now.free_at[device];
    return *free_at = fmax(*free_at, start) + cost * timeline->ntt_seconds;
}

static uint32_t cells_on(const uint8_t *owners, uint32_t count, uint32_t device) {
    uint32_t owned = 0;
    for (uint32_t cell = 0; cell < count; cell++)
        owned += owners[cell] == device;
    return owned;
}

static double key_switch_cost(const HeProgram *he, const HeOp *op) {
    HeOp product = {.kind = HE_MULTIPLY, .shape = {1, 1, 1}, .a = op->a};
    return he_cell_cost(he, &product, op->level);
}

/* With the best number of baby steps, they cost as much as the giant steps. */
static double matrix_cost(const HeProgram *he, const HeOp *op, uint32_t inputs, uint32_t outputs) {
    double diagonals = (double)inputs * outputs * he->tables[op->table].rows;
    uint32_t limbs = he->params->level_end[op->level + 1] + he->params->special_count / 2;
    return 2 * sqrt(BABY_STEP * diagonals) * key_switch_cost(he, op) +
           diagonals * he_plain_product_cost(limbs);
}

/* A branch is a shorter series, but needs the highest powers and a product with each. */
static double branch_cost(const HeProgram *he, const HeOp *op, uint32_t branches) {
    HeOp shorter = *op;
    shorter.degree /= branches;
    return he_cell_cost(he, &shorter, op->level) +
           2 * log2(branches) * op->shape.width * key_switch_cost(he, op);
}

/* A device's outputs in one tile share their baby steps, and its bootstraps go in pairs. */
static double task_cost(const Timeline *timeline, HeValue value, Task task, double cell_cost) {
    const Placement *placement = timeline->placement;
    const HeProgram *he = placement->he;
    const HeOp *op = &he->ops[value];
    uint32_t groups = op->shape.groups;
    const uint8_t *tile = placement->owners[value] + task.cell - task.cell % groups;
    switch (op->kind) {
    case HE_TRANSFORM: {
        bool by_rows = placement->divisions[value] == DIVISION_SUMMANDS;
        uint32_t outputs = by_rows ? groups : cells_on(tile, groups, task.device);
        return matrix_cost(he, op, task.summands.count, outputs) / outputs;
    }
    case HE_BOOTSTRAP: {
        uint32_t owned = op->shape.width > 1 ? 1 : timeline->owned[task.device];
        HeShape together = {1, 1, owned * he_mean_shape(op).width};
        return he_bootstrap_cost(he->params, together, op->level) / owned;
    }
    case HE_POLYNOMIAL:
        return branch_cost(he, op, task.branch.count);
    case HE_SCORES:
        return cell_cost * task.summands.count / summand_count(he, op);
    case HE_ROW_SUM:
        return task.partial ? 0 : cell_cost;
    default:
        return cell_cost;
    }
}

/* Returns when the result is on the cell's owner. */
static double run_task(Timeline *timeline, HeValue value, Task task, double cell_cost) {
    const Placement *placement = timeline->placement;
    const HeOp *op = &placement->he->ops[value];
    double start = 0;
    for (uint32_t i = 0; i < task_operand_count(op, task); i++) {
        Sources sources = sources_of(placement->he, op, i, task.cell, task.summands);
        for (uint32_t n = 0; n < source_count(sources); n++)
            start =
                fmax(start, fetch(timeline, sources.value, source_cell(sources, n), task.device));
    }
    double cost = task_cost(timeline, value, task, cell_cost);
    uint32_t tile = task.cell / op->shape.groups;
    if (he_is_causal(placement->he, op)) /* the cost is that of the middle tile */
        cost *= 2.0 * (tile + 1) / (op->shape.tiles + 1);
    double end = work(timeline, task.device, start, cost);
    return send(timeline, value, task.device, placement->owners[value][task.cell], end);
}

double timeline_run(Timeline *timeline, HeValue value) {
    const Placement *placement = timeline->placement;
    const HeOp *op = &placement->he->ops[value];
    double cell_cost = he_cell_cost(placement->he, op, op->level), last = 0;
    memset(timeline->owned, 0, sizeof timeline->owned);
    for (uint32_t cell = 0; cell < he_cells(op->shape); cell++)
        timeline->owned[placement->owners[value][cell]]++;
    for (uint32_t cell = 0; cell < he_cells(op->shape); cell++) {
        struct CellState *state = &timeline->cells[value][cell];
        *state = (struct CellState){.holders = UINT64_MAX};
        if (op->kind == HE_INPUT)
            continue;
        uint32_t owner = placement->owners[value][cell];
        uint32_t count = tasks_of(placement, value, cell, timeline->tasks);
        for (uint32_t i = 0; i < count; i++)
            state->ready_at =
                fmax(state->ready_at, run_task(timeline, value, timeline->tasks[i], cell_cost));
        if (op->kind == HE_ROW_SUM && timeline->tasks->partial)
            state->ready_at = work(timeline, owner, state->ready_at, cell_cost);
        state->holders = UINT64_C(1) << owner;
        last = fmax(last, state->ready_at);
    }
    return last;
}

void timeline_return(Timeline *timeline, const Moment *moment) {
    for (const struct Delivery *delivery = timeline->now.deliveries; delivery != moment->deliveries;
         delivery = delivery->earlier)
        delivery->cell->holders &= ~(UINT64_C(1) << delivery->device);
    timeline->now = *moment;
}

double timeline_end(const Timeline *timeline) {
    double end = 0;
    for (uint32_t device = 0; device < timeline->placement->devices; device++)
        end = fmax(end, fmax(timeline->now.free_at[device], timeline->now.link_free_at[device]));
    return end;
}

double timeline_operands_at(const Timeline *timeline, HeValue value, uint32_t cell,
                            uint32_t device) {
    const Placement *placement = timeline->placement;
    const HeProgram *he = placement->he;
    const HeOp *op = &he->ops[value];
    double latest = 0;
    for (uint32_t i = 0; i < he_operand_count(op); i++) {
        Sources sources = sources_of(he, op, i, cell, (HeSpan){0, summand_count(he, op)});
        for (uint32_t n = 0; n < source_count(sources); n++) {
            uint32_t source = source_cell(sources, n);
            const struct CellState *state = &timeline->cells[sources.value][source];
            uint32_t from =
                holds(state, device) ? device : placement->owners[sources.value][source];
            latest = fmax(latest, state->ready_at +
                                      transfer_seconds(placement, sources.value, from, device));
        }
    }
    return latest;
}

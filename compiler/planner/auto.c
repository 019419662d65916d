/* The cost model's placement. Each layer is tried in each style on a timeline, and keeps the one
 * that ends first. Within a style, so does each op: whole, or divided among devices. */
#include "compiler/planner/strategies.h"

#include <math.h>
#include <string.h>

#include "compiler/he/cost.h"
#include "compiler/planner/deals.h"
#include "compiler/planner/timeline.h"

/* From this many cells a device, an uneven deal costs little. */
enum {
    MANY_CELLS = 4
};

/* Weights are small enough for every device to have them all, so it can own whole tokens. */
typedef enum {
    OWN_TOKENS,  /* only keys and values travel */
    OWN_HEADS,   /* the same, but whole heads within attention: each ciphertext moves once */
    OWN_FEATURES /* for tiles that do not divide evenly */
} Ownership;

typedef struct {
    Ownership ownership;
    /* Where cells are few, each may go to the device that can start it first, which lets
     * independent ops run side by side. */
    bool eager;
} Style;

typedef struct {
    const OpRun *first, *end;
} Layer;

typedef struct {
    Placement *placement;
    Timeline timeline;
} Planner;

static void deal_to_earliest(Planner *planner, HeValue value) {
    Placement *placement = planner->placement;
    const HeOp *op = &placement->he->ops[value];
    double seconds = planner->timeline.ntt_seconds * he_cell_cost(placement->he, op, op->level);
    Moment clocks = planner->timeline.now;
    for (uint32_t cell = 0; cell < he_cells(op->shape); cell++) {
        double earliest = INFINITY;
        for (uint32_t device = 0; device < placement->devices; device++) {
            double start = fmax(clocks.free_at[device],
                                timeline_operands_at(&planner->timeline, value, cell, device));
            if (start < earliest) {
                earliest = start;
                placement->owners[value][cell] = (uint8_t)device;
            }
        }
        clocks.free_at[placement->owners[value][cell]] = earliest + seconds;
    }
}

static double end_if_run(Planner *planner, HeValue value) {
    Moment before = planner->timeline.now;
    double end = timeline_run(&planner->timeline, value);
    timeline_return(&planner->timeline, &before);
    return end;
}

static bool shares_a_tile(const Placement *placement, HeValue value) {
    HeShape shape = placement->he->ops[value].shape;
    const uint8_t *owners = placement->owners[value];
    for (uint32_t cell = 0; cell < he_cells(shape); cell++)
        if (owners[cell] != owners[cell - cell % shape.groups])
            return true;
    return false;
}

/* The one that the op could have instead of its own. */
static Division other_division(const Placement *placement, HeValue value) {
    const HeOp *op = &placement->he->ops[value];
    if (op->kind == HE_TRANSFORM && shares_a_tile(placement, op->a))
        return DIVISION_SUMMANDS;
    return tree_branches(placement, op) > 1 ? DIVISION_TREE : placement->divisions[value];
}

/* The timeline goes op by op, so it cannot judge a run that takes several waves. */
static bool has_few_cells(const Placement *placement, OpRun run, HeValue value) {
    const HeOp *ops = placement->he->ops;
    uint32_t cells = he_cells(ops[value].shape), devices = placement->devices;
    bool waves = run.end > run.first + 1 && he_cells(ops[run.first].shape) > devices;
    return ops[value].kind != HE_INPUT && cells % devices && cells < MANY_CELLS * devices && !waves;
}

static void consider_earliest(Planner *planner, HeValue value) {
    Placement *placement = planner->placement;
    uint32_t cells = he_cells(placement->he->ops[value].shape);
    uint8_t even[MANY_CELLS * PLAN_MAX_DEVICES];
    memcpy(even, placement->owners[value], cells);
    double end = end_if_run(planner, value);
    deal_to_earliest(planner, value);
    if (end_if_run(planner, value) >= end)
        memcpy(placement->owners[value], even, cells);
}

static void consider_division(Planner *planner, HeValue value) {
    Division *division = &planner->placement->divisions[value];
    Division usual = *division, other = other_division(planner->placement, value);
    if (other == usual)
        return;
    double end = end_if_run(planner, value);
    *division = other;
    if (end_if_run(planner, value) >= end)
        *division = usual;
}

static void place_op(Planner *planner, OpRun run, HeValue value, Style style) {
    Placement *placement = planner->placement;
    const HeOp *op = &placement->he->ops[value];
    bool by_heads = style.ownership == OWN_HEADS && op->kind != HE_TRANSFORM;
    const HeOp *scores = by_heads ? scores_around(placement->he, value) : NULL;
    placement->divisions[value] = usual_division(placement->he, op);
    if (scores)
        deal_by_heads(placement, value, scores);
    else
        (style.ownership == OWN_FEATURES ? deal_by_slices : deal_by_tokens)(placement, value);
    if (style.eager && !scores && has_few_cells(placement, run, value))
        consider_earliest(planner, value);
    consider_division(planner, value);
    timeline_run(&planner->timeline, value);
}

static double place_in_style(Planner *planner, Layer layer, const Moment *start, Style style) {
    timeline_return(&planner->timeline, start);
    for (const OpRun *run = layer.first; run < layer.end; run++)
        for (HeValue value = run->first; value < run->end; value++)
            place_op(planner, *run, value, style);
    return timeline_end(&planner->timeline);
}

/* Leaves out the styles that would come to the same as another. */
static uint32_t list_styles(const Placement *placement, Layer layer, Style *styles) {
    bool few_cells = false;
    for (const OpRun *run = layer.first; run < layer.end; run++)
        for (HeValue value = run->first; value < run->end; value++)
            few_cells |= has_few_cells(placement, *run, value);
    uint32_t tiles = placement->he->packing.layout.tiles, count = 0;
    Ownership last = tiles % placement->devices ? OWN_FEATURES : OWN_HEADS;
    for (int eager = 0; eager <= few_cells; eager++)
        for (Ownership ownership = OWN_TOKENS; ownership <= last; ownership++)
            styles[count++] = (Style){ownership, eager};
    return count;
}

static void place_layer(Planner *planner, Layer layer) {
    Style styles[2 * (OWN_FEATURES + 1)];
    uint32_t count = list_styles(planner->placement, layer, styles), best = 0;
    Moment start = planner->timeline.now;
    double earliest = INFINITY;
    for (uint32_t i = 0; i < count; i++) {
        double end = place_in_style(planner, layer, &start, styles[i]);
        best = end < earliest ? i : best;
        earliest = fmin(end, earliest);
    }
    if (best + 1 < count)
        place_in_style(planner, layer, &start, styles[best]);
}

void place_auto(Pass *pass, Placement *placement) {
    const HeOp *ops = placement->he->ops;
    const OpRun *end = placement->runs.runs + placement->runs.count;
    Planner planner = {placement, timeline_begin(pass, placement)};
    for (Layer layer = {placement->runs.runs, placement->runs.runs}; layer.first < end;
         layer.first = layer.end) {
        while (layer.end < end &&
               ops[layer.end->first].node->layer == ops[layer.first->first].node->layer)
            layer.end++;
        place_layer(&planner, layer);
    }
    send_before_bootstrapping(pass, placement, true);
}

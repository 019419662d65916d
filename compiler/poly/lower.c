/* Each op becomes routines, and each of its cells a call on the cell's device. */
#include "compiler/poly/lower.h"

#include <math.h>
#include <string.h>

#include "base/integers.h"
#include "compiler/he/cost.h"
#include "compiler/planner/order.h"
#include "compiler/planner/splitting.h"
#include "compiler/poly/steps.h"

enum {
    /* A sender waits for a send this many ops later: seldom for long, and its buffer is then free.
     * An op that goes tile by tile counts once. */
    SEND_PATIENCE = 8,
    /* The response's modulus leaves this much room above the output's range. */
    OUTPUT_MARGIN_BITS = 4
};

static uint32_t hoist_width(const CompileOptions *options, const HeOp *op) {
    RotationKind kind = op->kind == HE_BOOTSTRAP   ? ROTATIONS_BOOTSTRAPS
                        : op->kind == HE_TRANSFORM ? ROTATIONS_MATRICES
                                                   : ROTATIONS_ATTENTION;
    if (options->hoisting == HOIST_OFF || options->chosen.unhoisted[kind])
        return 1;
    bool batched = kind != ROTATIONS_ATTENTION && splitting_of(options).batches_rotations;
    return options->hoisting == HOIST_ON || batched ? UINT16_MAX : AUTO_HOIST_WIDTH;
}

static void end_layer(Lowering *lowering) {
    const Plan *plan = &lowering->catalog.program->plan;
    for (uint32_t device = 0; plan->layer_count && device < plan->device_count; device++)
        emit(&lowering->exchange.devices[device].compute,
             (Instruction){.opcode = OP_LAYER, .index = plan->layer_count - 1});
}

static void begin_layer(Lowering *lowering, const char *name) {
    Plan *plan = &lowering->catalog.program->plan;
    end_layer(lowering);
    PASS_PUSH(lowering->catalog.pass, plan->layers, plan->layer_count, (PlanLayer){.name = name});
}

/* The cheap kinds of op go together, under the node's own name. */
static const char *step_name(Pass *pass, const HeOp *op) {
    bool apart = op->kind == HE_TRANSFORM || op->kind == HE_SKEW || op->kind == HE_SCORES ||
                 op->kind == HE_CONTEXT || op->kind == HE_BOOTSTRAP;
    return apart ? PASS_FORMAT(pass, "%s %s", op->node->name, he_kind_name(op->kind))
                 : op->node->name;
}

static void begin_step(Lowering *lowering, const HeOp *op, uint32_t cells) {
    Exchange *exchange = &lowering->exchange;
    Plan *plan = &lowering->catalog.program->plan;
    if (lowering->options->step_layers) {
        const char *name = step_name(lowering->catalog.pass, op);
        if (strcmp(name, plan->layers[plan->layer_count - 1].name) != 0)
            begin_layer(lowering, name);
    }
    plan->layers[plan->layer_count - 1].work +=
        cells * he_cell_cost(lowering->placement->he, op, op->level);
    PASS_PUSH(lowering->catalog.pass, lowering->step_starts, lowering->step_count,
              (StepStart){exchange->devices->compute.code.count,
                          (HeValue)(op - lowering->placement->he->ops), plan->layer_count - 1});
    lowering->catalog.node = op->node;
    lowering->catalog.hoist_width = hoist_width(lowering->options, op);
    for (uint32_t device = 0; device < exchange->device_count; device++)
        exchange->devices[device].compute.line = op->node->location.line;
}

static void grow_older(Exchange *exchange) {
    if (++exchange->age > SEND_PATIENCE)
        await_sends(exchange, exchange->age - SEND_PATIENCE);
}

static void lower_step(Lowering *lowering, HeValue value, const uint32_t *cells, uint32_t count) {
    const HeOp *op = &lowering->placement->he->ops[value];
    begin_step(lowering, op, count);
    if (op->kind == HE_BOOTSTRAP)
        lower_bootstraps(lowering, value, cells, count);
    else
        finish_cells(begin_cells(lowering, value, cells, count));
}

/* The cells of `op` in some units. Returns their number. */
static uint32_t cells_of_units(const HeProgram *he, OpRun run, const HeOp *op, const Ranked *units,
                               uint32_t count, uint32_t *cells) {
    uint32_t each = cells_a_unit(he, run, op);
    for (uint32_t i = 0; i < count * each; i++)
        cells[i] = units[i / each].item * each + i % each;
    return count * each;
}

/* A wave is one unit on each device. */
static void lower_waves(Lowering *lowering, OpRun run) {
    const Placement *placement = lowering->placement;
    const HeProgram *he = placement->he;
    uint32_t count = he_cells(he->ops[run.first].shape), owned[PLAN_MAX_DEVICES] = {0}, most = 0;
    Ranked *units = PASS_NEW(lowering->catalog.pass, Ranked, count);
    for (uint32_t unit = 0; unit < count; unit++)
        units[unit] = (Ranked){owned[placement->owners[run.first][unit]]++, unit};
    sort_ranked(units, count);
    for (HeValue value = run.first; value < run.end; value++)
        most = max_u32(most, he_cells(he->ops[value].shape));
    uint32_t *cells = PASS_NEW(lowering->catalog.pass, uint32_t, most);
    for (uint32_t first = 0, end = 0; first < count; first = end) {
        while (end < count && units[end].key == units[first].key)
            end++;
        for (HeValue value = run.first; value < run.end; value++) {
            grow_older(&lowering->exchange);
            lower_step(lowering, value, cells,
                       cells_of_units(he, run, &he->ops[value], units + first, end - first, cells));
        }
    }
}

/* Those of the turn's tiles whose owners take part. */
static uint32_t *cells_of_turn(const Lowering *lowering, Turn turn, uint32_t *count) {
    uint32_t groups = lowering->placement->he->ops[turn.run.first].shape.groups;
    uint32_t *cells = PASS_NEW(lowering->catalog.pass, uint32_t, turn.tiles.count * groups);
    *count = 0;
    for (uint32_t cell = turn.tiles.first * groups;
         cell < (turn.tiles.first + turn.tiles.count) * groups; cell++)
        if (!(turn.absent >> lowering->placement->owners[turn.run.first][cell] & 1))
            cells[(*count)++] = cell;
    return cells;
}

/* `sum` keeps the step from its first shares to its totals. */
static void lower_sum_turn(Lowering *lowering, Turn turn, Step **sum) {
    const HeOp *op = &lowering->placement->he->ops[turn.run.first];
    begin_step(lowering, op, *sum ? 0 : he_cells(op->shape));
    if (!*sum) {
        uint32_t count,
            *cells =
                cells_of_turn(lowering, (Turn){turn.run, .tiles = {0, op->shape.tiles}}, &count);
        *sum = begin_cells(lowering, turn.run.first, cells, count);
    }
    if (turn.kind == TURN_SHARES) {
        send_shares(*sum, turn.tiles, turn.absent);
        return;
    }
    finish_cells(*sum);
    *sum = NULL;
}

static void lower_turn(Lowering *lowering, Turn turn, Step **sum) {
    HeValue value = turn.run.first;
    const HeOp *op = &lowering->placement->he->ops[value];
    if (turn.run.end > value + 1) {
        lower_waves(lowering, turn.run);
        return;
    }
    if (op->kind == HE_INPUT) {
        lowering->catalog.program->plan.packing.inputs[op->input].basis =
            basis_id(&lowering->exchange.devices->compute, op->level, false);
        return;
    }
    if (!turn.tiles.first)
        grow_older(&lowering->exchange);
    uint32_t count, *cells = cells_of_turn(lowering, turn, &count);
    if (turn.kind != TURN_WHOLE) {
        lower_sum_turn(lowering, turn, sum);
    } else if (op->kind != HE_TRANSFORM) {
        lower_step(lowering, value, cells, count);
    } else {
        begin_step(lowering, op, count);
        if (lowering->placement->divisions[value] == DIVISION_SUMMANDS)
            lower_rows(lowering, value);
        else
            lower_columns(lowering, value, turn.tiles);
    }
}

static void store(Lowering *lowering, uint32_t device, uint32_t index, Ref ref) {
    emit(&lowering->exchange.devices[device].compute,
         (Instruction){.opcode = OP_STORE,
                       .basis = lowering->catalog.program->plan.packing.output.basis,
                       .index = index,
                       .src = ref_at(ref, 0, 2)});
}

static void store_output(Lowering *lowering) {
    const HeProgram *he = lowering->placement->he;
    HeValue value = he->op_count - 1;
    const uint8_t *owners = lowering->placement->owners[value];
    Alarm *alarm = &lowering->routines.alarm;
    PackedOutput *output = &lowering->catalog.program->plan.packing.output;
    output->basis = basis_id(&lowering->exchange.devices->compute, alarm->response_level, false);
    output->alarm_scale = alarm->shape.scale * alarm->limit;
    uint32_t cells = he_cells(he->ops[value].shape);
    for (uint32_t cell = 0; cell < cells; cell++)
        store(lowering, owners[cell], cell,
              copies_fetch(&lowering->copies, value, cell, owners[cell]).ref);
    if (alarm->limit > 0)
        store(lowering, owners[0], cells, alarm_gather(alarm, owners[0]));
    await_sends(&lowering->exchange, UINT32_MAX);
}

static uint32_t output_level(const HeProgram *he) {
    const HeOp *op = &he->ops[he->op_count - 1];
    double size = ldexp(op->scale * fmax(op->bound, 1), OUTPUT_MARGIN_BITS);
    return min_u32(level_that_holds(he->params, size), op->level);
}

static void lower_layers(Lowering *lowering) {
    const HeProgram *he = lowering->placement->he;
    Order order =
        order_runs(lowering->catalog.pass, lowering->placement, lowering->exchange.overlap);
    const Turn *turn = order.turns, *end = turn + order.count;
    Step *sum = NULL;
    for (uint32_t layer = 0; layer < he->graph->layer_count; layer++) {
        if (!layer || !lowering->options->step_layers)
            begin_layer(lowering, he->graph->layer_names[layer]);
        for (; turn < end && he->ops[turn->run.first].node->layer == layer; turn++)
            lower_turn(lowering, *turn, &sum);
    }
    store_output(lowering);
    end_layer(lowering);
}

typedef struct {
    const Placement *placement;
    const CompileOptions *options;
    PolyProgram *program;
} Request;

static void lower_program(Pass *pass, void *context) {
    const Request *request = context;
    const Placement *placement = request->placement;
    PolyProgram *program = request->program;
    uint32_t count = placement->devices;
    Lowering *lowering = PASS_NEW(pass, Lowering, 1);
    Device *devices = PASS_NEW(pass, Device, count);
    lowering->placement = placement;
    lowering->options = request->options;
    lowering->catalog = catalog_begin(pass, placement->he, program);
    Splitting splitting = splitting_of(request->options);
    program->plan.split = splitting.split;
    lowering->catalog.aggregates = splitting.batches_rotations;
    lowering->routines = (Routines){.catalog = &lowering->catalog};
    lowering->exchange =
        (Exchange){&lowering->catalog, devices, count, !request->options->no_reorder, .age = 0};
    for (uint32_t i = 0; i < count; i++)
        devices[i].compute = devices[i].communication = emitter_begin(&lowering->catalog, 0);
    lowering->routines.alarm = alarm_begin(&lowering->exchange, output_level(placement->he));
    lowering->copies = copies_begin(placement, &lowering->exchange);

    Plan *plan = &program->plan;
    plan->device_count = count;
    lower_layers(lowering);
    catalog_finish(&lowering->catalog);

    plan->devices = PASS_NEW(pass, DeviceProgram, count);
    program->device_buffers = PASS_NEW(pass, PolyBuffers, count);
    for (uint32_t i = 0; i < count; i++) {
        plan->devices[i] = (DeviceProgram){0, devices[i].event_count, devices[i].compute.code,
                                           devices[i].communication.code};
        program->device_buffers[i] = devices[i].compute.buffers;
    }
    if (plan->split.kind != SPLIT_NONE)
        finish_split_program(&lowering->catalog, lowering->step_starts, lowering->step_count);
}

Status poly_lower(Arena *arena, const Placement *placement, const CompileOptions *options,
                  PolyProgram *out) {
    return pass_run(arena, lower_program, &(Request){placement, options, out});
}

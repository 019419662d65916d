/* Each op becomes routines, and each of its cells a call on the cell's device. */
#include "compiler/poly/lower.h"

#include <math.h>

#include "base/integers.h"
#include "compiler/he/cost.h"
#include "compiler/poly/steps.h"

enum {
    AUTO_HOIST_WIDTH = 4,
    /* A sender waits for a send this many steps later: seldom for long, and its buffer is then
     * free. */
    SEND_PATIENCE = 8,
    /* The response's modulus leaves this much room above the output's range. */
    OUTPUT_MARGIN_BITS = 4
};

static void begin_step(Lowering *lowering, const HeOp *op) {
    Exchange *exchange = &lowering->exchange;
    for (uint32_t device = 0; device < exchange->device_count; device++)
        exchange->devices[device].compute.line = op->node->location.line;
    if (++exchange->age > SEND_PATIENCE)
        await_sends(exchange, exchange->age - SEND_PATIENCE);
}

/* A wave is one unit on each device; a run of one op is a single wave. */
static void lower_waves(Lowering *lowering, OpRun run) {
    const Placement *placement = lowering->placement;
    const HeProgram *he = placement->he;
    uint32_t units = he_cells(he->ops[run.first].shape), owned[PLAN_MAX_DEVICES] = {0}, waves = 1,
             most = 0;
    uint32_t *wave_of = PASS_NEW(lowering->catalog.pass, uint32_t, units);
    for (uint32_t unit = 0; unit < units && run.end > run.first + 1; unit++) {
        wave_of[unit] = owned[placement->owners[run.first][unit]]++;
        waves = max_u32(waves, wave_of[unit] + 1);
    }
    for (HeValue value = run.first; value < run.end; value++)
        most = max_u32(most, he_cells(he->ops[value].shape));
    uint32_t *cells = PASS_NEW(lowering->catalog.pass, uint32_t, most);
    for (uint32_t wave = 0; wave < waves; wave++) {
        for (HeValue value = run.first; value < run.end; value++) {
            const HeOp *op = &he->ops[value];
            uint32_t count = 0;
            for (uint32_t cell = 0; cell < he_cells(op->shape); cell++)
                if (wave_of[unit_of(he, run, op, cell)] == wave)
                    cells[count++] = cell;
            begin_step(lowering, op);
            (op->kind == HE_BOOTSTRAP ? lower_bootstraps : lower_cells)(lowering, value, cells,
                                                                        count);
        }
    }
}

static void lower_run(Lowering *lowering, OpRun run) {
    const HeProgram *he = lowering->placement->he;
    Plan *plan = &lowering->catalog.program->plan;
    const HeOp *first = &he->ops[run.first];
    if (first->kind == HE_INPUT) {
        plan->packing.inputs[first->input].basis =
            basis_id(&lowering->exchange.devices->compute, first->level, false);
    } else if (first->kind == HE_TRANSFORM) {
        begin_step(lowering, first);
        lower_transform(lowering, run.first);
    } else {
        lower_waves(lowering, run);
    }
    for (const HeOp *op = first; op < he->ops + run.end; op++)
        plan->layers[op->node->layer].work += he_cells(op->shape) * he_cell_cost(he, op, op->level);
}

static void store_output(Lowering *lowering) {
    const HeProgram *he = lowering->placement->he;
    HeValue value = he->op_count - 1;
    const HeOp *op = &he->ops[value];
    uint32_t level = 0;
    double room = level_modulus(he->params, 0);
    while (level < op->level && room < ldexp(op->scale * fmax(op->bound, 1), OUTPUT_MARGIN_BITS))
        room *= level_modulus(he->params, ++level);
    uint32_t basis = basis_id(&lowering->exchange.devices->compute, level, false);
    lowering->catalog.program->plan.packing.output.basis = basis;
    for (uint32_t cell = 0; cell < he_cells(op->shape); cell++) {
        Pieces result =
            copies_fetch(&lowering->copies, value, cell, lowering->placement->owners[value][cell]);
        emit(&lowering->exchange.devices[result.device].compute,
             (Instruction){.opcode = OP_STORE,
                           .basis = basis,
                           .index = cell,
                           .src = ref_at(result.ref, 0, 2)});
    }
    await_sends(&lowering->exchange, UINT32_MAX);
}

static void lower_layers(Lowering *lowering) {
    const HeProgram *he = lowering->placement->he;
    Plan *plan = &lowering->catalog.program->plan;
    const OpRun *run = lowering->placement->runs.runs, *end = run + lowering->placement->runs.count;
    for (uint32_t layer = 0; layer < plan->layer_count; layer++) {
        plan->layers[layer].name = he->graph->layer_names[layer];
        for (; run < end && he->ops[run->first].node->layer == layer; run++)
            lower_run(lowering, *run);
        if (layer + 1 == plan->layer_count)
            store_output(lowering);
        for (uint32_t device = 0; device < plan->device_count; device++)
            emit(&lowering->exchange.devices[device].compute,
                 (Instruction){.opcode = OP_LAYER, .index = layer});
    }
}

typedef struct {
    const Placement *placement;
    uint32_t hoist_width;
    bool overlap;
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
    lowering->catalog = catalog_begin(pass, placement->he, request->hoist_width, program);
    lowering->routines = (Routines){.catalog = &lowering->catalog};
    lowering->exchange = (Exchange){&lowering->catalog, devices, count, request->overlap, .age = 0};
    for (uint32_t i = 0; i < count; i++)
        devices[i].compute = devices[i].communication = emitter_begin(&lowering->catalog, 0);
    lowering->copies = copies_begin(placement, &lowering->exchange);

    Plan *plan = &program->plan;
    plan->device_count = count;
    plan->layer_count = placement->he->graph->layer_count;
    plan->layers = PASS_NEW(pass, PlanLayer, plan->layer_count);
    lower_layers(lowering);
    catalog_finish(&lowering->catalog);

    plan->devices = PASS_NEW(pass, DeviceProgram, count);
    program->device_buffers = PASS_NEW(pass, PolyBuffers, count);
    for (uint32_t i = 0; i < count; i++) {
        plan->devices[i] = (DeviceProgram){0, devices[i].event_count, devices[i].compute.code,
                                           devices[i].communication.code};
        program->device_buffers[i] = devices[i].compute.buffers;
    }
}

Status poly_lower(Arena *arena, const Placement *placement, Hoisting hoisting, bool overlap,
                  PolyProgram *out) {
    uint32_t width = hoisting == HOIST_OFF  ? 1
                     : hoisting == HOIST_ON ? UINT16_MAX
                                            : AUTO_HOIST_WIDTH;
    return pass_run(arena, lower_program, &(Request){placement, width, overlap, out});
}

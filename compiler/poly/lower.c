/* Each op becomes a routine, and each of its cells a call on the cell's device. A cell is sent as
 * soon as it exists, and only the limbs that the receiver will read. */
#include "compiler/poly/lower.h"

#include <math.h>

#include "base/integers.h"
#include "compiler/he/cost.h"
#include "compiler/poly/placement.h"
#include "compiler/poly/routines.h"
#include "compiler/poly/transfers.h"

enum {
    AUTO_HOIST_WIDTH = 4,
    /* A sender waits for a send this many ops later: seldom for long, and its buffer is then free.
     */
    SEND_PATIENCE = 8,
    /* The response's modulus leaves this much room above the output's range. */
    OUTPUT_MARGIN_BITS = 4
};

/* A cell on a device. */
typedef struct {
    uint32_t level;   /* that the device needs, or that its owner has; 0 if it has no use for it */
    const HeOp *user; /* the first */
    Ref ref;
    Flight arrival;
} Copy;

/* The baby steps of the tile that a device last transformed, which the next transform may share. */
typedef struct {
    HeValue value;
    uint32_t tile, level, count, stride;
    Ref *groups;
} BabySteps;

typedef struct {
    Catalog catalog;
    Bootstrapper bootstrapper;
    const HeProgram *he;
    Placement placement;
    Device *devices;
    Copy **copies;     /* [value][cell][device] */
    BabySteps *babies; /* by device */

    /* The call being written. */
    const HeOp *op;
    OpRoutine routine;
    uint32_t device;
    CallArgument *arguments;
    uint32_t argument_count;
} Lowering;

static Copy *copy_of(const Lowering *lowering, HeValue value, uint32_t cell, uint32_t device) {
    return &lowering->copies[value][(size_t)cell * lowering->placement.devices + device];
}

static void note_use(void *context, HeOperand operand, uint32_t source) {
    Lowering *lowering = context;
    Copy *copy = copy_of(lowering, operand.value, source, lowering->device);
    copy->level = max_u32(copy->level, operand_level(lowering->he, lowering->op, operand));
    copy->user = copy->user ? copy->user : lowering->op;
}

static void find_uses(Lowering *lowering) {
    const HeProgram *he = lowering->he;
    Pass *pass = lowering->catalog.pass;
    lowering->copies = PASS_NEW(pass, Copy *, he->op_count);
    for (HeValue value = 1; value < he->op_count; value++) {
        const HeOp *op = lowering->op = &he->ops[value];
        lowering->copies[value] =
            PASS_NEW(pass, Copy, (size_t)he_cells(op->shape) * lowering->placement.devices);
        for (uint32_t cell = 0; op->kind != HE_INPUT && cell < he_cells(op->shape); cell++) {
            lowering->device = lowering->placement.owners[value][cell];
            for (uint32_t i = 0; i < he_operand_count(op); i++)
                visit_sources(he, op, he_operand(op, i), cell, note_use, lowering);
        }
    }
}

static Run run_of(Lowering *lowering, HeValue value, uint32_t cell, uint32_t device) {
    const Copy *copy = copy_of(lowering, value, cell, device);
    return (Run){device, copy->ref, lowering->he->ops[value].shape.width,
                 cipher_words(&lowering->devices[device].compute, copy->level, false, 2)};
}

static Run new_copy(Lowering *lowering, HeValue value, uint32_t cell, uint32_t device,
                    uint32_t level) {
    Copy *copy = copy_of(lowering, value, cell, device);
    copy->level = level;
    Run run = run_of(lowering, value, cell, device);
    run.ref = copy->ref = new_buffer(&lowering->devices[device].compute, run.count * run.words);
    return run;
}

static void load_input(Lowering *lowering, HeValue value, uint32_t cell, uint32_t device) {
    const HeOp *op = &lowering->he->ops[value];
    const PackedInput *inputs = lowering->catalog.program->plan.packing.inputs;
    Run run = new_copy(lowering, value, cell, device, op->level);
    uint32_t first = cell * run.count;
    for (uint32_t i = 0; i < op->input; i++)
        first += inputs[i].count;
    for (uint32_t i = 0; i < run.count; i++)
        emit(&lowering->devices[device].compute,
             (Instruction){.opcode = OP_LOAD,
                           .basis = inputs[op->input].basis,
                           .index = first + i,
                           .dst = ref_at(run.ref, i * run.words, 2)});
}

/* The cell, ready to read on the device in hand. */
static Run fetch(Lowering *lowering, HeValue value, uint32_t cell) {
    Copy *copy = copy_of(lowering, value, cell, lowering->device);
    if (copy->ref.space == REF_NONE)
        load_input(lowering, value, cell, lowering->device);
    await_flight(&lowering->devices[lowering->device], &copy->arrival);
    return run_of(lowering, value, cell, lowering->device);
}

static void pass_source(void *context, HeOperand operand, uint32_t source) {
    Lowering *lowering = context;
    Run run = fetch(lowering, operand.value, source);
    uint32_t count = operand_width(lowering->he, lowering->op, operand);
    for (uint32_t i = 0; i < count; i++)
        lowering->arguments[lowering->argument_count++] =
            (CallArgument){ref_at(run.ref, i * run.words, 0), count < run.count ? run.words : 0};
}

static void pass_baby_steps(Lowering *lowering, uint32_t tile) {
    const HeOp *op = lowering->op;
    const OpRoutine *routine = &lowering->routine;
    Emitter *stream = &lowering->devices[lowering->device].compute;
    uint32_t groups = lowering->he->ops[op->a].shape.groups;
    BabySteps *last = &lowering->babies[lowering->device];
    if (last->value != op->a || last->tile != tile || last->level != op->level ||
        last->count != routine->baby_count || last->stride != routine->baby_stride) {
        *last = (BabySteps){op->a,
                            tile,
                            op->level,
                            routine->baby_count,
                            routine->baby_stride,
                            PASS_NEW(lowering->catalog.pass, Ref, groups)};
        uint64_t words =
            lowering->catalog.program->plan.routines[routine->babies].parameters->words;
        for (uint32_t group = 0; group < groups; group++) {
            Run source = fetch(lowering, op->a, tile * groups + group);
            last->groups[group] = new_buffer(stream, words);
            emit_call(stream, routine->babies, 0, 1,
                      (CallArgument[]){{.ref = last->groups[group]}, {.ref = source.ref}});
        }
    }
    for (uint32_t group = 0; group < groups; group++)
        lowering->arguments[lowering->argument_count++] =
            (CallArgument){.ref = last->groups[group]};
}

static void call_cell(Lowering *lowering, HeValue value, uint32_t cell) {
    const HeOp *op = lowering->op;
    lowering->device = lowering->placement.owners[value][cell];
    lowering->argument_count = 1;
    if (op->kind == HE_TRANSFORM)
        pass_baby_steps(lowering, cell / op->shape.groups);
    for (uint32_t i = op->kind == HE_TRANSFORM; i < he_operand_count(op); i++)
        visit_sources(lowering->he, op, he_operand(op, i), cell, pass_source, lowering);
    Run result = new_copy(lowering, value, cell, lowering->device, op->level);
    uint32_t repeat = lowering->routine.whole_cell ? 1 : result.count;
    lowering->arguments[0] = (CallArgument){result.ref, repeat > 1 ? result.words : 0};
    emit_call(&lowering->devices[lowering->device].compute, lowering->routine.routine,
              cell % op->shape.groups, repeat, lowering->arguments);
}

static bool is_activation(const HeOp *op) {
    return op->node->kind == GRAPH_GELU || op->node->kind == GRAPH_TANH;
}

/* A feed-forward network's traffic is what enters or leaves its activation. */
static void count_traffic(Lowering *lowering, const HeOp *op, const HeOp *user, uint64_t bytes) {
    Traffic *traffic = &lowering->catalog.program->traffic[op->node->layer];
    if (op->node->kind == GRAPH_ATTENTION || user->node->kind == GRAPH_ATTENTION)
        traffic->attention += bytes;
    else if (is_activation(op) || is_activation(user))
        traffic->ffn += bytes;
}

static void send_cell(Lowering *lowering, HeValue value, uint32_t cell) {
    uint32_t owner = lowering->placement.owners[value][cell];
    for (uint32_t device = 0; device < lowering->placement.devices; device++) {
        Copy *copy = copy_of(lowering, value, cell, device);
        if (device == owner || !copy->user)
            continue;
        Run to = new_copy(lowering, value, cell, device, copy->level);
        copy->arrival =
            emit_transfer(lowering->devices, run_of(lowering, value, cell, owner), to, value);
        count_traffic(lowering, lowering->op, copy->user, to.count * to.words * sizeof(uint64_t));
    }
}

static void lower_op(Lowering *lowering, HeValue value) {
    const HeOp *op = lowering->op = &lowering->he->ops[value];
    Plan *plan = &lowering->catalog.program->plan;
    for (uint32_t device = 0; device < lowering->placement.devices; device++) {
        lowering->devices[device].compute.line = op->node->location.line;
        await_sends(&lowering->devices[device], value > SEND_PATIENCE ? value - SEND_PATIENCE : 0);
    }
    if (op->kind == HE_INPUT) {
        plan->packing.inputs[op->input].basis =
            basis_id(&lowering->devices->compute, op->level, false);
        return;
    }
    lowering->routine = make_op_routine(&lowering->catalog, &lowering->bootstrapper, op);
    for (uint32_t cell = 0; cell < he_cells(op->shape); cell++)
        call_cell(lowering, value, cell);
    for (uint32_t cell = 0; cell < he_cells(op->shape); cell++)
        send_cell(lowering, value, cell);
    plan->layers[op->node->layer].work +=
        he_cells(op->shape) * he_cell_cost(lowering->he, op, op->level);
}

static void store_output(Lowering *lowering) {
    HeValue value = lowering->he->op_count - 1;
    const HeOp *op = &lowering->he->ops[value];
    uint32_t level = 0;
    double room = level_modulus(lowering->he->params, 0);
    while (level < op->level && room < ldexp(op->scale * fmax(op->bound, 1), OUTPUT_MARGIN_BITS))
        room *= level_modulus(lowering->he->params, ++level);
    uint32_t basis = basis_id(&lowering->devices->compute, level, false);
    lowering->catalog.program->plan.packing.output.basis = basis;
    for (uint32_t cell = 0; cell < he_cells(op->shape); cell++) {
        lowering->device = op->kind == HE_INPUT ? 0 : lowering->placement.owners[value][cell];
        Ref result = ref_at(fetch(lowering, value, cell).ref, 0, 2);
        emit(&lowering->devices[lowering->device].compute,
             (Instruction){.opcode = OP_STORE, .basis = basis, .index = cell, .src = result});
    }
}

static void lower_layers(Lowering *lowering) {
    const HeProgram *he = lowering->he;
    Plan *plan = &lowering->catalog.program->plan;
    HeValue value = 1;
    for (uint32_t layer = 0; layer < plan->layer_count; layer++) {
        plan->layers[layer].name = he->graph->layer_names[layer];
        for (; value < he->op_count && he->ops[value].node->layer == layer; value++)
            lower_op(lowering, value);
        bool last = layer + 1 == plan->layer_count;
        if (last)
            store_output(lowering);
        for (Device *device = lowering->devices; device < lowering->devices + plan->device_count;
             device++) {
            if (last)
                await_sends(device, he->op_count);
            emit(&device->compute, (Instruction){.opcode = OP_LAYER, .index = layer});
        }
    }
}

typedef struct {
    const HeProgram *he;
    uint32_t devices, hoist_width;
    PolyProgram *program;
} Request;

static void lower_program(Pass *pass, void *context) {
    const Request *request = context;
    PolyProgram *program = request->program;
    uint32_t devices = request->devices;
    Lowering lowering = {.catalog = catalog_begin(pass, request->he, request->hoist_width, program),
                         .he = request->he,
                         .placement = place_cells(pass, request->he, devices),
                         .devices = PASS_NEW(pass, Device, devices),
                         .babies = PASS_NEW(pass, BabySteps, devices),
                         .arguments = PASS_NEW(pass, CallArgument, PLAN_MAX_PARAMETERS)};
    Plan *plan = &program->plan;
    plan->device_count = devices;
    plan->devices = PASS_NEW(pass, DeviceProgram, devices);
    plan->layer_count = request->he->graph->layer_count;
    plan->layers = PASS_NEW(pass, PlanLayer, plan->layer_count);
    program->device_buffers = PASS_NEW(pass, PolyBuffers, devices);
    program->traffic = PASS_NEW(pass, Traffic, plan->layer_count);
    for (Device *device = lowering.devices; device < lowering.devices + devices; device++)
        device->compute = device->communication = emitter_begin(&lowering.catalog, 0);

    find_uses(&lowering);
    lower_layers(&lowering);
    catalog_finish(&lowering.catalog);
    for (uint32_t i = 0; i < devices; i++) {
        const Device *device = &lowering.devices[i];
        plan->devices[i] = (DeviceProgram){0, device->event_count, device->compute.code,
                                           device->communication.code};
        program->device_buffers[i] = device->compute.buffers;
    }
}

Status poly_lower(Arena *arena, const HeProgram *he, uint32_t devices, Hoisting hoisting,
                  PolyProgram *out) {
    uint32_t width = hoisting == HOIST_OFF  ? 1
                     : hoisting == HOIST_ON ? UINT16_MAX
                                            : AUTO_HOIST_WIDTH;
    return pass_run(arena, lower_program, &(Request){he, devices, width, out});
}

/* A transform by rows, tile by tile. Each device takes the baby steps of only its own inputs, and
 * from them a partial sum of every output, which it rescales before the ReduceScatter. */
#include "compiler/poly/steps.h"

#include "base/integers.h"
#include "compiler/poly/babies.h"

static void write_rows(Lowering *lowering, HeValue value, Task task, Pieces result,
                       const void *context) {
    const MatrixPlan *matrix = context;
    Catalog *catalog = &lowering->catalog;
    const HeOp *op = &catalog->he->ops[value];
    Emitter *stream = &lowering->exchange.devices[task.device].compute;
    Sources inputs = sources_of(catalog->he, op, 0, task.cell, task.summands);
    CallArgument *arguments = PASS_NEW(catalog->pass, CallArgument, task.summands.count + 1);
    for (uint32_t n = 0; n < task.summands.count; n++)
        arguments[1 + n].ref =
            baby_steps(lowering, op, matrix, source_cell(inputs, n), task.device);

    uint64_t words = cipher_words(stream, op->level + 1, !matrix->steps.settled, 2);
    uint32_t limbs = (uint32_t)(words / ring_words(&catalog->params->ring, 1, 2));
    Blocks blocks = {task.summands.count, 1, {0, limbs}, false};
    arguments[0].ref = new_buffer(stream, matrix->steps.giants * words);
    emit_call(stream, products_routine(catalog, value, matrix, blocks),
              task.summands.first * op->shape.groups + task.cell % op->shape.groups, 1, arguments);

    uint32_t giants = giants_routine(catalog, value, matrix, task.addends);
    add_argument(lowering, arguments[0].ref, 0);
    call_task(lowering, value, task, giants, result, 1);
}

static uint32_t most_inputs(const Lowering *lowering, HeValue value) {
    const HeOp *op = &lowering->placement->he->ops[value];
    Task *tasks = PASS_NEW(lowering->catalog.pass, Task, most_tasks(lowering->placement, op));
    uint32_t most = 0;
    for (uint32_t cell = 0; cell < he_cells(op->shape); cell += op->shape.groups)
        for (uint32_t i = tasks_of(lowering->placement, value, cell, tasks); i-- > 0;)
            most = max_u32(most, tasks[i].summands.count);
    return most;
}

void lower_rows(Lowering *lowering, HeValue value) {
    HeShape shape = lowering->placement->he->ops[value].shape;
    Workload load = {most_inputs(lowering, value), shape.groups, .scattered = true};
    MatrixPlan matrix = plan_matrix(&lowering->catalog, value, load);
    uint32_t *cells = PASS_NEW(lowering->catalog.pass, uint32_t, shape.groups);
    for (uint32_t tile = 0; tile < shape.tiles; tile++) {
        for (uint32_t group = 0; group < shape.groups; group++)
            cells[group] = tile * shape.groups + group;
        lower_tasks(lowering, value, cells, shape.groups, (TaskWriter){write_rows, &matrix});
    }
}

/* With overlap on, each device orders its own work around the collectives: it starts with what is
 * there already, and computes first what its peers wait for, each device for a different peer. */
#include "compiler/poly/steps.h"

#include <stdlib.h>

#include "base/integers.h"

static int by_key(const void *left, const void *right) {
    const Ranked *a = left, *b = right;
    if (a->key != b->key)
        return a->key < b->key ? -1 : 1;
    return (a->item > b->item) - (a->item < b->item);
}

void sort_ranked(Ranked *items, uint32_t count) {
    uint32_t sorted = 1;
    while (sorted < count && by_key(&items[sorted - 1], &items[sorted]) <= 0)
        sorted++;
    if (sorted < count)
        qsort(items, count, sizeof *items, by_key);
}

void add_argument(Lowering *lowering, Ref ref, uint64_t stride) {
    lowering->arguments[++lowering->argument_count] = (CallArgument){ref, stride};
}

static void call(Lowering *lowering, uint32_t routine, Pieces result, uint32_t block,
                 uint32_t repeat) {
    lowering->arguments[0] = (CallArgument){result.ref, repeat > 1 ? result.stride : 0};
    emit_call(&lowering->exchange.devices[result.device].compute, routine, block, repeat,
              lowering->arguments);
    lowering->argument_count = 0;
}

void call_task(Lowering *lowering, HeValue value, Task task, uint32_t routine, Pieces result,
               uint32_t first_operand) {
    const HeProgram *he = lowering->placement->he;
    const HeOp *op = &he->ops[value];
    for (uint32_t i = first_operand; i < task_operand_count(op, task); i++) {
        Sources sources = sources_of(he, op, i, task.cell, task.summands);
        uint32_t width = operand_width(he, op, he_operand(op, i), task.cell / op->shape.groups);
        for (uint32_t n = 0; n < source_count(sources); n++) {
            Pieces source = copies_fetch(&lowering->copies, sources.value, source_cell(sources, n),
                                         task.device);
            add_argument(lowering, source.ref, width < source.count ? source.stride : 0);
        }
    }
    if (feeds_alarm(op, task))
        add_argument(lowering, alarm_sum(&lowering->routines.alarm, task.device), 0);
    call(lowering, routine, result, task.cell % op->shape.groups,
         computes_whole_cells(op) ? 1 : result.count);
}

static uint32_t lateness(const Lowering *lowering, const HeOp *op, Task task) {
    uint32_t latest = 0;
    for (uint32_t i = 0; i < task_operand_count(op, task); i++) {
        Sources sources = sources_of(lowering->placement->he, op, i, task.cell, task.summands);
        for (uint32_t n = 0; n < source_count(sources); n++)
            latest = max_u32(latest, copies_lateness(&lowering->copies, sources.value,
                                                     source_cell(sources, n), task.device));
    }
    return latest;
}

typedef struct {
    Task task;
    Pieces result; /* of a partial task: on the cell's owner, once `arrival` is past */
    Flight arrival;
} Share;

struct Step {
    Lowering *lowering;
    HeValue value;
    const HeOp *op;
    TaskWriter writer;
    Share *shares; /* by cell */
    Ranked *ranks; /* room to order them */
    uint32_t count, cell_count;
};

/* A row sum's shares are only added up; any other op's are the op on some summands. */
static uint32_t share_level(const HeOp *op) {
    return op->level + (op->kind == HE_ROW_SUM);
}

static void compute_share(Step *step, Share *share) {
    Lowering *lowering = step->lowering;
    const HeOp *op = step->op;
    Task task = share->task;
    uint32_t owner = lowering->placement->owners[step->value][task.cell];
    Pieces result = share->result =
        new_pieces(&lowering->exchange, task.device, he_cell_width(op, task.cell), share_level(op));
    step->writer.write(lowering, step->value, task, result, step->writer.context);
    if (task.device == owner)
        return;
    share->result =
        new_pieces(&lowering->exchange, owner, he_cell_width(op, task.cell), share_level(op));
    exchange_add(&lowering->exchange,
                 (Transfer){result, share->result, result.stride, &share->arrival});
}

/* The ReduceScatter: in turn r each device works for the one r ahead, and last for itself. */
void send_shares(Step *step, HeSpan tiles, uint64_t absent) {
    Exchange *exchange = &step->lowering->exchange;
    const uint8_t *owners = step->lowering->placement->owners[step->value];
    Ranked *order = step->ranks;
    uint32_t count = 0;
    for (uint32_t i = 0; i < step->count; i++) {
        Task task = step->shares[i].task;
        if (!task.partial || step->shares[i].result.count || absent >> task.device & 1 ||
            task.cell / step->op->shape.groups - tiles.first >= tiles.count)
            continue;
        uint32_t distance = ring_distance(exchange, task.device, owners[task.cell]);
        order[count++] = (Ranked){!exchange->overlap ? 0 : distance ? distance : UINT32_MAX, i};
    }
    sort_ranked(order, count);
    for (uint32_t i = 0; i < count; i++) {
        compute_share(step, &step->shares[order[i].item]);
        if (i + 1 == count || order[i + 1].key != order[i].key)
            exchange_flush(exchange, COLLECTIVE_REDUCE_SCATTER, step->value,
                           purpose_of(step->lowering->placement->he, step->op));
    }
}

/* `first` is the cell's first share. */
static void finish_cell(Step *step, Share *first) {
    Lowering *lowering = step->lowering;
    Task task = first->task;
    if (!task.partial) {
        step->writer.write(lowering, step->value, task,
                           copies_create(&lowering->copies, step->value, task.cell),
                           step->writer.context);
        return;
    }
    uint32_t count = 0;
    while (first + count < step->shares + step->count && first[count].task.cell == task.cell)
        count++;
    uint32_t routine =
        step->op->kind == HE_ROW_SUM
            ? row_sum_routine(&lowering->routines, step->value, count)
            : addition_routine(&lowering->routines, step->op->level, (Runs){count, .width = 1});
    for (Share *share = first; share < first + count; share++) {
        await_flight(&lowering->exchange.devices[share->result.device], &share->arrival);
        add_argument(lowering, share->result.ref,
                     share->result.count > 1 ? share->result.stride : 0);
    }
    call(lowering, routine, copies_create(&lowering->copies, step->value, task.cell),
         task.cell % step->op->shape.groups, he_cell_width(step->op, task.cell));
}

/* The first share of each cell, keyed by portion. Within a device, late operands go last; but
 * results that travel stay in the order of their tiles, in which their readers need them. */
static Ranked *order_cells(const Step *step) {
    uint32_t cell_count = step->cell_count;
    const Lowering *lowering = step->lowering;
    const uint8_t *owners = lowering->placement->owners[step->value];
    Ranked *order = step->ranks;
    uint32_t owned[PLAN_MAX_DEVICES] = {0}, seen[PLAN_MAX_DEVICES] = {0};
    for (uint32_t i = 0, count = 0; i < step->count; i++) {
        Task task = step->shares[i].task;
        if (task.summands.first || task.branch.rank)
            continue;
        uint64_t tile = copies_travels(&lowering->copies, step->value, task.cell)
                            ? task.cell / step->op->shape.groups
                            : UINT32_MAX;
        order[count++] =
            (Ranked){tile << 32 | (task.partial ? 0 : lateness(lowering, step->op, task)), i};
        owned[owners[task.cell]]++;
    }
    sort_ranked(order, cell_count);
    for (uint32_t i = 0; i < cell_count; i++) {
        uint32_t owner = owners[step->shares[order[i].item].task.cell];
        uint64_t portion = portion_of(lowering, seen[owner]++, owned[owner]);
        order[i].key = portion << 32 | i;
    }
    sort_ranked(order, cell_count);
    return order;
}

static Step *begin_tasks(Lowering *lowering, HeValue value, const uint32_t *cells, uint32_t count,
                         TaskWriter writer) {
    Pass *pass = lowering->catalog.pass;
    Step *step = PASS_NEW(pass, Step, 1);
    *step =
        (Step){lowering, value, &lowering->placement->he->ops[value], writer, .cell_count = count};
    uint32_t most = most_tasks(lowering->placement, step->op);
    Task *tasks = PASS_NEW(pass, Task, most);
    step->shares = PASS_NEW(pass, Share, (size_t)count * most);
    for (uint32_t i = 0; i < count; i++)
        for (uint32_t j = 0, n = tasks_of(lowering->placement, value, cells[i], tasks); j < n; j++)
            step->shares[step->count++].task = tasks[j];
    step->ranks = PASS_NEW(pass, Ranked, step->count);
    return step;
}

void finish_cells(Step *step) {
    send_shares(step, (HeSpan){0, step->op->shape.tiles}, 0);
    Copies *copies = &step->lowering->copies;
    const Ranked *order = order_cells(step);
    for (uint32_t i = 0; i < step->cell_count; i++) {
        Share *first = &step->shares[order[i].item];
        finish_cell(step, first);
        copies_publish(copies, step->value, first->task.cell);
        if (i + 1 == step->cell_count || order[i + 1].key >> 32 != order[i].key >> 32)
            copies_flush(copies, step->value);
    }
}

void lower_tasks(Lowering *lowering, HeValue value, const uint32_t *cells, uint32_t count,
                 TaskWriter writer) {
    finish_cells(begin_tasks(lowering, value, cells, count, writer));
}

static void write_op(Lowering *lowering, HeValue value, Task task, Pieces result,
                     const void *context) {
    (void)context;
    const HeOp *op = &lowering->placement->he->ops[value];
    Emitter *stream = &lowering->exchange.devices[task.device].compute;
    uint32_t routine =
        op->kind == HE_ROW_SUM && task.partial
            ? addition_routine(
                  &lowering->routines, share_level(op),
                  operand_runs(stream, op, 0, task.cell / op->shape.groups, task.summands.count))
            : op_routine(&lowering->routines, value, task);
    call_task(lowering, value, task, routine, result, 0);
}

Step *begin_cells(Lowering *lowering, HeValue value, const uint32_t *cells, uint32_t count) {
    return begin_tasks(lowering, value, cells, count, (TaskWriter){write_op, NULL});
}

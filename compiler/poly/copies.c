#include "compiler/poly/copies.h"

#include "base/integers.h"
#include "compiler/graph/activations.h"
#include "compiler/poly/cell.h"

static Copy *find_copy(const Copies *copies, HeValue value, uint32_t cell, uint32_t device) {
    Copy **link = &copies->lists[value][cell];
    while (*link && (*link)->device != device)
        link = &(*link)->next;
    if (!*link) {
        *link = PASS_NEW(copies->exchange->catalog->pass, Copy, 1);
        (*link)->device = device;
    }
    return *link;
}

static void note_reads(Copies *copies, const HeOp *op, Task task) {
    const HeProgram *he = copies->placement->he;
    for (uint32_t i = 0; i < task_operand_count(op, task); i++) {
        Sources sources = sources_of(he, op, i, task.cell, task.summands);
        uint32_t level = operand_level(he, op, he_operand(op, i));
        for (uint32_t n = 0; n < source_count(sources); n++) {
            Copy *copy = find_copy(copies, sources.value, source_cell(sources, n), task.device);
            copy->level = max_u32(copy->level, level);
            copy->reader = copy->reader ? copy->reader : op;
        }
    }
}

static void replicate(Copies *copies, HeValue value, uint32_t cell) {
    for (uint32_t device = 0; device < copies->placement->devices; device++) {
        Copy *copy = find_copy(copies, value, cell, device);
        copy->level = copy->reader ? copy->level : copies->placement->he->ops[value].level;
    }
}

Copies copies_begin(const Placement *placement, Exchange *exchange) {
    const HeProgram *he = placement->he;
    Pass *pass = exchange->catalog->pass;
    Copies copies = {placement, exchange, PASS_NEW(pass, Copy **, he->op_count)};
    for (HeValue value = 1; value < he->op_count; value++) {
        const HeOp *op = &he->ops[value];
        Task *tasks = PASS_NEW(pass, Task, most_tasks(placement, op));
        copies.lists[value] = PASS_NEW(pass, Copy *, he_cells(op->shape));
        for (uint32_t cell = 0; cell < he_cells(op->shape); cell++)
            for (uint32_t i = 0, count = tasks_of(placement, value, cell, tasks); i < count; i++)
                note_reads(&copies, op, tasks[i]);
    }
    return copies;
}

Pieces new_pieces(Exchange *exchange, uint32_t device, uint32_t count, uint32_t level) {
    Emitter *stream = &exchange->devices[device].compute;
    uint64_t words = cipher_words(stream, level, false, 2);
    return (Pieces){device, new_buffer(stream, count * words), count, words};
}

/* Routines take a wide cell as one parameter, so every copy has its owner's layout. */
static uint32_t room_level(const HeOp *op, const Copy *copy) {
    return op->shape.width > 1 ? op->level : copy->level;
}

static Pieces give_buffer(Copies *copies, HeValue value, uint32_t cell, Copy *copy,
                          uint32_t level) {
    const HeOp *op = &copies->placement->he->ops[value];
    copy->level = level;
    Pieces pieces =
        new_pieces(copies->exchange, copy->device, he_cell_width(op, cell), room_level(op, copy));
    copy->ref = pieces.ref;
    return pieces;
}

Pieces copies_create(Copies *copies, HeValue value, uint32_t cell) {
    return give_buffer(copies, value, cell,
                       find_copy(copies, value, cell, copies->placement->owners[value][cell]),
                       copies->placement->he->ops[value].level);
}

bool copies_travels(const Copies *copies, HeValue value, uint32_t cell) {
    const Copy *copy = copies->lists[value][cell];
    return copy && (copy->next || copy->device != copies->placement->owners[value][cell]);
}

void copies_publish(Copies *copies, HeValue value, uint32_t cell) {
    uint32_t owner = copies->placement->owners[value][cell];
    if (copies->placement->replicated[value])
        replicate(copies, value, cell);
    for (Copy *copy = copies->lists[value][cell]; copy; copy = copy->next) {
        if (copy->device == owner)
            continue;
        Pieces to = give_buffer(copies, value, cell, copy, copy->level);
        uint64_t words =
            cipher_words(&copies->exchange->devices[owner].compute, copy->level, false, 2);
        exchange_add(copies->exchange, (Transfer){copies_fetch(copies, value, cell, owner), to,
                                                  words, copy->reader ? &copy->arrival : NULL});
    }
}

static Purpose purpose_of_node(const GraphNode *node) {
    /* tanh is a pooler's, and a product is a gate. */
    bool feeds_forward =
        (graph_activation(node->kind) && node->kind != GRAPH_TANH) || node->kind == GRAPH_MULTIPLY;
    if (node->kind == GRAPH_ATTENTION)
        return PURPOSE_ATTENTION;
    return feeds_forward ? PURPOSE_FFN : PURPOSE_OTHER;
}

/* A projection belongs to the node that it feeds, so one out of attention or an activation is
 * known by its operand. */
Purpose purpose_of(const HeProgram *he, const HeOp *op) {
    Purpose purpose = purpose_of_node(op->node);
    if (purpose == PURPOSE_OTHER && op->kind == HE_TRANSFORM)
        return purpose_of_node(he->ops[op->a].node);
    return purpose;
}

/* What leaves attention or an activation is counted by its source, and the rest by its reader. */
void copies_flush(Copies *copies, HeValue value) {
    const HeProgram *he = copies->placement->he;
    Purpose purpose = purpose_of(he, &he->ops[value]);
    for (const Copy *copy = copies->lists[value][0]; copy && purpose == PURPOSE_OTHER;
         copy = copy->next)
        purpose = copy->reader ? purpose_of(he, copy->reader) : purpose;
    exchange_flush(copies->exchange, COLLECTIVE_ALL_GATHER, value, purpose);
}

static void load_input(Copies *copies, HeValue value, uint32_t cell, Copy *copy) {
    const HeOp *op = &copies->placement->he->ops[value];
    Emitter *stream = &copies->exchange->devices[copy->device].compute;
    Pieces pieces = give_buffer(copies, value, cell, copy, op->level);
    uint32_t first = (uint32_t)he_ciphertexts_before(op, cell);
    for (uint32_t i = 0; i < op->input; i++)
        first += copies->placement->he->packing.inputs[i].count;
    for (uint32_t i = 0; i < pieces.count; i++)
        emit(stream, (Instruction){.opcode = OP_LOAD,
                                   .basis = basis_id(stream, op->level, false),
                                   .index = first + i,
                                   .dst = ref_at(pieces.ref, i * pieces.stride, 2)});
}

Pieces copies_fetch(Copies *copies, HeValue value, uint32_t cell, uint32_t device) {
    Device *holder = &copies->exchange->devices[device];
    Copy *copy = find_copy(copies, value, cell, device);
    if (copy->ref.space == REF_NONE)
        load_input(copies, value, cell, copy);
    await_flight(holder, &copy->arrival);
    const HeOp *op = &copies->placement->he->ops[value];
    return (Pieces){device, copy->ref, he_cell_width(op, cell),
                    cipher_words(&holder->compute, room_level(op, copy), false, 2)};
}

uint32_t copies_lateness(const Copies *copies, HeValue value, uint32_t cell, uint32_t device) {
    uint32_t event = find_copy(copies, value, cell, device)->arrival.event;
    return event > copies->exchange->devices[device].awaited ? event : 0;
}

#include "compiler/planner/deals.h"

#include "base/integers.h"
#include "plans/plan.h"

enum {
    NO_READER = PLAN_MAX_DEVICES,
    MANY_READERS
};

void deal_by_tokens(Placement *placement, HeValue value) {
    uint32_t cells = he_cells(placement->he->ops[value].shape);
    for (uint32_t cell = 0; cell < cells; cell++)
        placement->owners[value][cell] = (uint8_t)((uint64_t)cell * placement->devices / cells);
}

/* The groups of a tile form `blocks` blocks, which stay whole. */
static void deal_blocks(Placement *placement, HeValue value, uint32_t blocks) {
    HeShape shape = placement->he->ops[value].shape;
    for (uint32_t cell = 0; cell < he_cells(shape); cell++) {
        uint64_t block = he_span(cell % shape.groups, shape.groups, blocks).first;
        uint64_t rank = block * shape.tiles + cell / shape.groups;
        placement->owners[value][cell] =
            (uint8_t)(rank * placement->devices / ((uint64_t)blocks * shape.tiles));
    }
}

void deal_by_features(Placement *placement, HeValue value) {
    deal_blocks(placement, value, placement->he->ops[value].shape.groups);
}

void deal_by_heads(Placement *placement, HeValue value, const HeOp *scores) {
    deal_blocks(placement, value, scores->shape.groups);
    if (placement->he->ops[value].kind == HE_SCORES)
        placement->divisions[value] = DIVISION_NONE;
}

void deal_by_slices(Placement *placement, HeValue value) {
    const HeOp *scores = scores_around(placement->he, value);
    HeShape shape = placement->he->ops[value].shape;
    uint32_t devices = placement->devices, sets = scores ? scores->shape.groups : 1;
    uint32_t parts = scores ? summand_count(placement->he, scores) : 1;
    bool uneven = sets % devices && devices % sets;
    if (!uneven || shape.groups != sets * parts) {
        deal_by_features(placement, value);
        return;
    }
    for (uint32_t cell = 0; cell < he_cells(shape); cell++) {
        uint64_t group = cell % shape.groups, place = group % parts * sets + group / parts;
        placement->owners[value][cell] =
            (uint8_t)((place * shape.tiles + cell / shape.groups) * devices / he_cells(shape));
    }
}

void deal_by_heads_if_even(Placement *placement, HeValue value) {
    const HeOp *scores = scores_around(placement->he, value);
    if (scores && he_cells(scores->shape) % placement->devices == 0)
        deal_by_heads(placement, value, scores);
    else
        deal_by_features(placement, value);
}

const HeOp *scores_around(const HeProgram *he, HeValue value) {
    const HeOp *op = &he->ops[value], *end = he->ops + he->op_count;
    if (op->node->kind != GRAPH_ATTENTION)
        return NULL;
    const HeOp *other = op;
    while (other[-1].node == op->node)
        other--;
    for (; other < end && other->node == op->node; other++)
        if (other->kind == HE_SCORES)
            return other;
    return NULL;
}

static void note_readers(const Placement *placement, HeValue value, uint8_t **readers) {
    const HeProgram *he = placement->he;
    const HeOp *op = &he->ops[value];
    uint32_t summands = summand_count(he, op);
    /* A summand is read where it lies, so it is no reason to move. */
    bool in_place = placement->divisions[value] != DIVISION_NONE;
    for (uint32_t i = 0; i < he_operand_count(op); i++) {
        uint8_t *known = readers[he_operand(op, i).value];
        for (uint32_t cell = 0; known && cell < he_cells(op->shape); cell++) {
            Sources sources = sources_of(he, op, i, cell, (HeSpan){0, summands});
            uint8_t reader = in_place ? MANY_READERS : placement->owners[value][cell];
            for (uint32_t n = 0; n < source_count(sources); n++) {
                uint8_t *so_far = &known[source_cell(sources, n)];
                *so_far = *so_far == NO_READER || *so_far == reader ? reader : MANY_READERS;
            }
        }
    }
}

static uint32_t most_owned(const uint8_t *owners, uint32_t cells) {
    uint32_t owned[PLAN_MAX_DEVICES] = {0}, most = 0;
    for (uint32_t cell = 0; cell < cells; cell++)
        most = max_u32(most, ++owned[owners[cell]]);
    return most;
}

void send_before_bootstrapping(Pass *pass, Placement *placement, bool keep_balance) {
    const HeProgram *he = placement->he;
    uint8_t **readers = PASS_NEW(pass, uint8_t *, he->op_count);
    for (HeValue value = 1; value < he->op_count; value++) {
        uint32_t cells = he_cells(he->ops[value].shape);
        note_readers(placement, value, readers);
        if (he->ops[value].kind != HE_BOOTSTRAP)
            continue;
        readers[value] = PASS_NEW(pass, uint8_t, cells);
        for (uint32_t cell = 0; cell < cells; cell++)
            readers[value][cell] = NO_READER;
    }
    for (HeValue value = 1; value < he->op_count; value++) {
        uint8_t *moved = readers[value], *owners = placement->owners[value];
        uint32_t cells = he_cells(he->ops[value].shape);
        if (!moved)
            continue;
        for (uint32_t cell = 0; cell < cells; cell++)
            moved[cell] = moved[cell] < NO_READER ? moved[cell] : owners[cell];
        if (!keep_balance || most_owned(moved, cells) <= most_owned(owners, cells))
            placement->owners[value] = moved;
    }
}

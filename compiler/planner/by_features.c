/* The paper's placement. Ciphertexts stay whole, and each device takes a run of groups in every
 * tile: so a device holds whole output groups of each weight matrix, and a slice of every token. */
#include "compiler/planner/strategies.h"

#include "plans/plan.h"

enum {
    NO_READER = PLAN_MAX_DEVICES,
    MANY_READERS
};

static void deal(Placement *placement, HeValue value) {
    HeShape shape = placement->he->ops[value].shape;
    for (uint32_t cell = 0; cell < he_cells(shape); cell++) {
        uint64_t rank = (uint64_t)(cell % shape.groups) * shape.tiles + cell / shape.groups;
        placement->owners[value][cell] = (uint8_t)(rank * placement->devices / he_cells(shape));
    }
}

static void note_readers(const Placement *placement, HeValue value, uint8_t **readers) {
    const HeProgram *he = placement->he;
    const HeOp *op = &he->ops[value];
    uint32_t summands = summand_count(he, op);
    for (uint32_t i = 0; i < he_operand_count(op); i++) {
        uint8_t *known = readers[he_operand(op, i).value];
        for (uint32_t cell = 0; known && cell < he_cells(op->shape); cell++) {
            Sources sources = sources_of(he, op, i, cell, (HeSpan){0, summands});
            /* A summand is read where it lies, so it is no reason to move. */
            uint8_t reader = summands > 1 ? MANY_READERS : placement->owners[value][cell];
            for (uint32_t n = 0; n < source_count(sources); n++) {
                uint8_t *so_far = &known[source_cell(sources, n)];
                *so_far = *so_far == NO_READER || *so_far == reader ? reader : MANY_READERS;
            }
        }
    }
}

/* A ciphertext is smallest just before its bootstrap, so one with a single reader is sent then. */
static void send_before_bootstrapping(Pass *pass, Placement *placement) {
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
    for (HeValue value = 1; value < he->op_count; value++)
        for (uint32_t cell = 0; readers[value] && cell < he_cells(he->ops[value].shape); cell++)
            if (readers[value][cell] < NO_READER)
                placement->owners[value][cell] = readers[value][cell];
}

void place_by_features(Pass *pass, Placement *placement) {
    for (HeValue value = 1; value < placement->he->op_count; value++)
        deal(placement, value);
    send_before_bootstrapping(pass, placement);
}

/* Where each cell is, on its owner and on the devices that read it. */
#ifndef AEGIS_COMPILER_POLY_COPIES_H
#define AEGIS_COMPILER_POLY_COPIES_H

#include "compiler/planner/placement.h"
#include "compiler/poly/exchange.h"

typedef struct Copy {
    uint32_t device;
    uint32_t level;     /* that the device reads it at, or that its owner has it at */
    const HeOp *reader; /* the first on that device, if any */
    Ref ref;
    Flight arrival;
    struct Copy *next;
} Copy;

typedef struct {
    const Placement *placement;
    Exchange *exchange;
    Copy ***lists; /* [value][cell] */
} Copies;

/* Finds every reader of every cell. */
Copies copies_begin(const Placement *placement, Exchange *exchange);

/* A buffer for `count` ciphertexts at `level`. */
Pieces new_pieces(Exchange *exchange, uint32_t device, uint32_t count, uint32_t level);

/* The buffer in which the owner is to compute the cell. */
Pieces copies_create(Copies *copies, HeValue value, uint32_t cell);

/* Whether a device other than its owner reads the cell. */
bool copies_travels(const Copies *copies, HeValue value, uint32_t cell);

/* Adds transfers to its other readers, of only the limbs that each reads. */
void copies_publish(Copies *copies, HeValue value, uint32_t cell);

/* Emits the transfers added for cells of `value`. */
void copies_flush(Copies *copies, HeValue value);

/* The cell, ready to read: loads an input, or waits for a transfer. */
Pieces copies_fetch(Copies *copies, HeValue value, uint32_t cell, uint32_t device);

/* 0 if the cell is there already; otherwise the later it comes, the larger. */
uint32_t copies_lateness(const Copies *copies, HeValue value, uint32_t cell, uint32_t device);

/* What traffic for `op` counts as in reports. */
Purpose purpose_of(const HeProgram *he, const HeOp *op);

#endif

/* Which device computes each cell. All communication follows from this. */
#ifndef AEGIS_COMPILER_PLANNER_PLACEMENT_H
#define AEGIS_COMPILER_PLANNER_PLACEMENT_H

#include "compiler/options.h"
#include "compiler/planner/dependencies.h"
#include "plans/target.h"

/* How the work on one cell is divided. The owner adds up the shares. */
typedef enum {
    DIVISION_NONE,     /* the owner gathers the operands; a matrix goes by columns */
    DIVISION_SUMMANDS, /* they are added up where they lie; a matrix goes by rows */
    DIVISION_TREE      /* the owner and the devices after it take a branch of the polynomial each */
} Division;

typedef struct {
    const HeProgram *he;
    const Target *target;
    uint32_t devices;
    uint8_t **owners;    /* [value][cell]; an input is loaded by any device that reads it */
    Division *divisions; /* by value */
    bool *replicated;    /* by value: goes to every device, whether that reads it or not */
    OpRuns runs;
} Placement;

MUST_USE Status place_cells(Arena *arena, const HeProgram *he, const Target *target,
                            Strategy strategy, uint32_t devices, Placement *out);

/* What an op has unless the strategy says otherwise: local reduction before sending. */
Division usual_division(const HeProgram *he, const HeOp *op);

/* The branches that each cell would have under DIVISION_TREE; 1 if that is of no use. */
uint32_t tree_branches(const Placement *placement, const HeOp *op);

/* A device's share of a cell. */
typedef struct {
    uint32_t cell, device;
    HeSpan summands;
    Branch branch;
    bool partial; /* the owner has yet to add it to the other shares */
    bool addends; /* it includes the op's terms and bias */
} Task;

/* Of one cell, however it is divided. */
uint32_t most_tasks(const Placement *placement, const HeOp *op);

/* `tasks` has room for most_tasks of them. Returns their number. */
uint32_t tasks_of(const Placement *placement, HeValue value, uint32_t cell, Task *tasks);

/* The operands that a task reads are the first this many. */
static inline uint32_t task_operand_count(const HeOp *op, Task task) {
    return he_operand_count(op) - (task.addends ? 0 : op->term_count);
}

/* Token groups, key-switch groups, and where they go. */
void placement_dump(const Placement *placement, FILE *out);

#endif

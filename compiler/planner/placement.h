/* Which device computes each cell. All communication follows from this. */
#ifndef AEGIS_COMPILER_PLANNER_PLACEMENT_H
#define AEGIS_COMPILER_PLANNER_PLACEMENT_H

#include "compiler/options.h"
#include "compiler/planner/dependencies.h"
#include "plans/target.h"

typedef struct {
    const HeProgram *he;
    const Target *target;
    uint32_t devices;
    uint8_t **owners; /* [value][cell]; unused for an input, which any device may load */
    OpRuns runs;
} Placement;

MUST_USE Status place_cells(Arena *arena, const HeProgram *he, const Target *target,
                            Strategy strategy, uint32_t devices, Placement *out);

/* A device's share of a cell. Summands are added up where they lie, before anything is sent. */
typedef struct {
    uint32_t cell, device;
    HeSpan summands;
    bool partial; /* the owner has yet to add it to the other shares */
    bool addends; /* it includes the op's terms and bias */
} Task;

/* `tasks` has room for summand_count of them. Returns their number. */
uint32_t tasks_of(const Placement *placement, HeValue value, uint32_t cell, Task *tasks);

/* The operands that a task reads are the first this many. */
static inline uint32_t task_operand_count(const HeOp *op, Task task) {
    return he_operand_count(op) - (task.addends ? 0 : op->term_count);
}

/* Token groups, key-switch groups, and where they go. */
void placement_dump(const Placement *placement, FILE *out);

#endif

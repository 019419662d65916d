/* A rough run of a placement, op by op, for comparing one choice with another. Times are seconds.
 */
#ifndef AEGIS_COMPILER_PLANNER_TIMELINE_H
#define AEGIS_COMPILER_PLANNER_TIMELINE_H

#include "compiler/planner/placement.h"
#include "plans/plan.h"

/* A copy of this is a point that the timeline can return to. */
typedef struct {
    double free_at[PLAN_MAX_DEVICES], link_free_at[PLAN_MAX_DEVICES];
    const struct Delivery *deliveries; /* the latest first */
} Moment;

typedef struct {
    Pass *pass;
    const Placement *placement;
    double ntt_seconds;
    struct CellState **cells; /* [value][cell] */
    Task *tasks;
    uint32_t owned[PLAN_MAX_DEVICES]; /* cells of the op in hand */
    Moment now;
} Timeline;

Timeline timeline_begin(Pass *pass, const Placement *placement);

/* Runs the op as it is placed now, after its operands. Returns when its last cell is ready. */
double timeline_run(Timeline *timeline, HeValue value);

void timeline_return(Timeline *timeline, const Moment *moment);

/* When the last device is done with what has run. */
double timeline_end(const Timeline *timeline);

/* When `device` could have all operands of a cell, over idle links. */
double timeline_operands_at(const Timeline *timeline, HeValue value, uint32_t cell,
                            uint32_t device);

#endif

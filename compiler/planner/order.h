/* The order in which devices take the runs, so that there is work to do while data travels. */
#ifndef AEGIS_COMPILER_PLANNER_ORDER_H
#define AEGIS_COMPILER_PLANNER_ORDER_H

#include "compiler/planner/placement.h"

typedef enum {
    TURN_WHOLE,
    TURN_SHARES, /* of a sum across devices, which may take several such turns */
    TURN_TOTALS  /* of the latest sum */
} TurnKind;

/* Some tiles of a run; all of them, unless the run is a single op. */
typedef struct {
    OpRun run;
    HeSpan tiles;
    TurnKind kind;
    uint64_t absent; /* a bit for each device that takes no part; never in a transform */
} Turn;

typedef struct {
    Turn *turns;
    uint32_t count;
} Order;

/* Layers stay in order. Without `overlap`, so do the runs. */
Order order_runs(Pass *pass, const Placement *placement, bool overlap);

#endif

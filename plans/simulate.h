/* Predicts a run by playing every stream of a plan against a target's costs. */
#ifndef AEGIS_PLANS_SIMULATE_H
#define AEGIS_PLANS_SIMULATE_H

#include "plans/plan.h"
#include "plans/target.h"

typedef struct {
    double busy_seconds; /* computing */
    double wait_seconds; /* the compute stream, for communication */
    double link_seconds; /* with a transfer under way, hidden or not */
} SimulatedDevice;

/* A layer ends when the last device finishes it. The layers' seconds add up to the total. */
typedef struct {
    double seconds;
    double *layer_seconds;    /* [layer_count] */
    SimulatedDevice *devices; /* [device_count] */
    double
        shared_seconds; /* the total if devices lend idle cores; all else assumes that none does */
} Simulation;

/* The plan must have passed plan_verify. Takes time linear in its stored size. Unless `trace_path`
 * is NULL, writes a Chrome trace there. */
MUST_USE Status plan_simulate(Arena *arena, const Plan *plan, const Target *target,
                              const char *trace_path, Simulation *out);

/* For people; says that the figures are predicted. */
void simulation_print(const Plan *plan, const Target *target, const Simulation *simulation,
                      FILE *out);

#endif

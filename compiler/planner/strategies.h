/* A strategy fills in the owners, and may change divisions or replicate values; nothing else. */
#ifndef AEGIS_COMPILER_PLANNER_STRATEGIES_H
#define AEGIS_COMPILER_PLANNER_STRATEGIES_H

#include "compiler/planner/placement.h"

void place_auto(Pass *pass, Placement *placement);
void place_aegis(Pass *pass, Placement *placement);
void place_hydra(Pass *pass, Placement *placement);
void place_megatron(Pass *pass, Placement *placement);

/* After any strategy. */
void balance_causal_runs(Pass *pass, Placement *placement);

#endif

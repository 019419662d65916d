/* A strategy fills in the owners, and nothing else. */
#ifndef AEGIS_COMPILER_PLANNER_STRATEGIES_H
#define AEGIS_COMPILER_PLANNER_STRATEGIES_H

#include "compiler/planner/placement.h"

void place_by_features(Pass *pass, Placement *placement);
void place_by_tokens(Pass *pass, Placement *placement);

#endif

/* The part of plan_simulate for a split plan. */
#ifndef AEGIS_PLANS_SIMULATE_SPLIT_H
#define AEGIS_PLANS_SIMULATE_SPLIT_H

#include "base/trace.h"
#include "plans/cost.h"
#include "plans/simulate.h"

/* Fills `out`, whose lists are zero, but leaves each layer's end in layer_seconds. `trace` may be
 * NULL. */
MUST_USE Status simulate_split(Arena *scratch, const CostModel *costs, const Target *target,
                               Trace *trace, Simulation *out);

#endif

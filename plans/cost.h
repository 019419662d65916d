/* The time that instructions take on a target: counted work, times the target's prices. */
#ifndef AEGIS_PLANS_COST_H
#define AEGIS_PLANS_COST_H

#include "plans/plan.h"
#include "plans/target.h"

typedef struct {
    double amounts[WORK_COUNT];
} Work;

/* Nothing for calls, transfers and events. Looks at no operand's address. */
Work cost_count(const Plan *plan, const Instruction *op);

/* What one device of a split plan does of it, without its exchanges; cost_count gives device 0's.
 */
Work cost_count_share(const Plan *plan, const Instruction *op, uint32_t rank);

double work_seconds(const Work *work, const double prices[WORK_COUNT]);

typedef struct {
    const Plan *plan;
    double prices[WORK_COUNT]; /* at the plan's ring degree */
    double *routine_seconds;   /* [routine_count]: one repetition, with its calls */
} CostModel;

/* Prices each routine once. The plan must have passed plan_verify, and outlive the model. */
MUST_USE Status cost_model_create(Arena *arena, const Plan *plan, const Target *target,
                                  CostModel *out);

/* Of compute, with a call's repetitions. */
double cost_seconds(const CostModel *model, const Instruction *op);

#endif

/* Checks a plan against every rule of plan.h, in time close to linear in its size. */
#ifndef AEGIS_PLANS_VERIFY_H
#define AEGIS_PLANS_VERIFY_H

#include "plans/plan.h"

/* A plan that passes stays inside its arenas, keys, tables and request, stores each response
 * ciphertext once, and has neither a deadlock nor a race between a device's two streams. That says
 * nothing of what it computes, nor that memory is written before it is read. */
MUST_USE Status plan_verify(const Plan *plan);

/* How many threads are worth starting for a pass over the plan's code. */
uint32_t plan_pass_workers(const Plan *plan);

#endif

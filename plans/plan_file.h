/* NAME.plan; docs/plan-format.md gives the layout. */
#ifndef AEGIS_PLANS_PLAN_FILE_H
#define AEGIS_PLANS_PLAN_FILE_H

#include "base/arena.h"
#include "plans/plan.h"

/* The plan must have passed plan_verify. Equal plans give equal bytes. */
MUST_USE Status plan_write(const Plan *plan, const char *path);

/* Reads and verifies. All of the plan's memory belongs to `arena`. */
MUST_USE Status plan_read(Arena *arena, const char *path, Plan *out);

#endif

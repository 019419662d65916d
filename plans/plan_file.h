/* NAME.plan; docs/plan-format.md gives the layout. */
#ifndef AEGIS_PLANS_PLAN_FILE_H
#define AEGIS_PLANS_PLAN_FILE_H

#include "base/arena.h"
#include "plans/plan.h"

/* The plan must have passed plan_verify. Equal plans give equal bytes. */
MUST_USE Status plan_write(const Plan *plan, const char *path);

/* A digest of what plan_write would write. */
MUST_USE Status plan_content_id(const Plan *plan, uint8_t id[PLAN_ID_BYTES]);

/* Reads and verifies. All of the plan's memory belongs to `arena`. */
MUST_USE Status plan_read(Arena *arena, const char *path, Plan *out);

#endif

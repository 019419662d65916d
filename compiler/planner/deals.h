/* Ways to give an op's cells to the devices, in even runs, which strategies share. */
#ifndef AEGIS_COMPILER_PLANNER_DEALS_H
#define AEGIS_COMPILER_PLANNER_DEALS_H

#include "compiler/planner/placement.h"

/* A run of tiles each; neighbours share a tile if they do not divide evenly. */
void deal_by_tokens(Placement *placement, HeValue value);

/* A run of groups each; those left over are dealt tile by tile. */
void deal_by_features(Placement *placement, HeValue value);

/* As by features, but all that belongs to one cell of `scores` stays together. */
void deal_by_heads(Placement *placement, HeValue value, const HeOp *scores);

/* As by features. But where that would split heads unevenly, a device takes the same parts of
 * every head, so that all devices share the work of each. */
void deal_by_slices(Placement *placement, HeValue value);

/* By heads within attention if they divide evenly, and otherwise by features. */
void deal_by_heads_if_even(Placement *placement, HeValue value);

/* The scores of the attention that the op is in; else NULL. */
const HeOp *scores_around(const HeProgram *he, HeValue value);

/* A ciphertext is smallest just before its bootstrap, so one with a single reader moves there.
 * With `keep_balance`, only if that leaves the busiest device no more of them. */
void send_before_bootstrapping(Pass *pass, Placement *placement, bool keep_balance);

#endif

/* Trying a plan: throw-away keys, and the client's and the server's parts in one process. */
#ifndef AEGIS_RUNTIME_TRIAL_H
#define AEGIS_RUNTIME_TRIAL_H

#include "base/arena.h"
#include "base/sequence.h"
#include "plans/plan.h"
#include "runtime/run_options.h"

/* The decrypted answer for one text. */
typedef struct {
    uint32_t rows; /* 1 for a pooled output, else the text's tokens */
    uint32_t width;
    const double *values; /* [rows][width] */
} Answer;

/* Generates keys, then encrypts, runs and decrypts `texts` a batch at a time. `plan` must have been
 * verified; its ring and packing are all that a client would take from its own file.
 * `answers` has `text_count` entries, whose values come from `arena`. `stats` may be NULL. */
MUST_USE Status trial_run(Arena *arena, const Plan *plan, const RunOptions *options,
                          const Sequence *texts, uint32_t text_count, Answer *answers,
                          RunStats *stats);

#endif

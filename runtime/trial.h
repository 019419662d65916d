/* Trying a plan: throw-away keys, and the client's and the server's parts in one process. */
#ifndef AEGIS_RUNTIME_TRIAL_H
#define AEGIS_RUNTIME_TRIAL_H

#include "runtime/client/client.h"
#include "runtime/server.h"

/* Generates keys, then encrypts, runs and decrypts `texts` a batch at a time. `plan` must have been
 * verified; its ring and packing are all that a client would take from its own file.
 * `answers` has `text_count` entries, whose values come from `arena`. `stats` may be NULL. */
MUST_USE Status trial_run(Arena *arena, const Plan *plan, const RunOptions *options,
                          const Sequence *texts, uint32_t text_count, Answer *answers,
                          RunStats *stats);

/* The same a batch at a time, for a caller that does not hold all its texts at once. */
typedef struct {
    Arena arena;
    Server *server;
    struct Job *job;
    Secret secret;
    Client client;
    uint64_t batches_run;
} Trial;

/* Destroy it even after a failure, and do not move it. */
MUST_USE Status trial_create(const Plan *plan, const RunOptions *options, uint64_t batch_count,
                             Trial *out);
void trial_destroy(Trial *trial);

/* Takes 1 to `batch` texts that passed client_check_text. */
MUST_USE Status trial_run_batch(Trial *trial, const Sequence *texts, uint32_t text_count,
                                Arena *arena, Answer *answers);

/* In a job the trial is rank 0's, and the secret stays there. The other ranks call this. */
MUST_USE Status trial_assist(const Plan *plan, const RunOptions *options, RunStats *stats);

#endif

/* Runs batches so that a killed run can go on from its last finished layer. In a job, every rank
 * makes the same calls; the ranks may share the folder, or each have their own. */
#ifndef AEGIS_RUNTIME_CHECKPOINT_CHECKPOINT_H
#define AEGIS_RUNTIME_CHECKPOINT_CHECKPOINT_H

#include "runtime/checkpoint/files.h"

typedef struct Checkpoint Checkpoint;

/* Makes the folder if it is missing. Refuses one that another run uses, or has left files in. */
MUST_USE Status checkpoint_open(const char *folder, const Plan *plan, const RunOptions *options,
                                const RunId *run, Checkpoint **out);
void checkpoint_close(Checkpoint *checkpoint); /* accepts NULL */

/* As server_run, for the run's next batch. */
MUST_USE Status checkpoint_run_batch(Checkpoint *checkpoint, Server *server);

/* Once the response is safe: removes this run's files, and leaves the folder. */
MUST_USE Status checkpoint_clear(Checkpoint *checkpoint);

#endif

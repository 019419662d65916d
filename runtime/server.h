/* Runs a plan on ciphertexts. Nothing here or below it knows a secret. In a job, every
 * rank makes the same calls after ranks_check_plan, and the response and counts come to rank 0. */
#ifndef AEGIS_RUNTIME_SERVER_H
#define AEGIS_RUNTIME_SERVER_H

#include "runtime/ciphertexts.h"
#include "runtime/cuts.h"
#include "runtime/eval_keys.h"
#include "runtime/run_options.h"

typedef struct Server Server;

/* Refuses a plan that verifies but cannot run. */
MUST_USE Status server_check_plan(const Plan *plan);

/* Prints the sizes, checks that they fit, and allocates all that a run needs. `plan` must have
 * been verified, and outlive the server. `batch_count` serves the estimates of the time left. */
MUST_USE Status server_create(const Plan *plan, const RunOptions *options, uint64_t batch_count,
                              Server **out);
void server_destroy(Server *server); /* accepts NULL */

const Plan *server_plan(const Server *server);
const Host *server_host(const Server *server);
const char *server_backend(const Server *server); /* its name */

/* The caller fills the keys once, and the request before each run. */
EvalKeys *server_keys(Server *server);
Ciphertexts *server_request(Server *server);
Ciphertexts *server_response(Server *server);

/* In a job with `every_key`: from rank 0 to the ranks that use them. */
void server_share_keys(Server *server);

/* Makes the progress lines count from the first of `batch_count` batches again. */
void server_start_request(Server *server, uint64_t batch_count);

/* Turns the request into the response. */
MUST_USE Status server_run(Server *server);

/* The same in steps, each to a later cut of the plan, or with NULL to its end. A layer's progress
 * line waits for the next step, so that it comes after whatever the caller does at the cut.
 * A caller that skips supplies the arenas at that cut, or at the end the response's words. */
MUST_USE Status server_start_batch(Server *server);
MUST_USE Status server_run_to(Server *server, const Cut *cut);
void server_skip_to(Server *server, const Cut *cut);

/* Between steps, within the arena of a device that this process runs. */
MUST_USE Status server_read_arena(Server *server, uint32_t rank, uint64_t offset, uint64_t *words,
                                  uint64_t count);
MUST_USE Status server_write_arena(Server *server, uint32_t rank, uint64_t offset,
                                   const uint64_t *words, uint64_t count);

/* Whether one of those calls has failed, after which the server can only be destroyed. */
bool server_failed(const Server *server);

/* After the last run: prints the profile if the options ask for it. `stats` may be NULL. Set-up is
 * all the time from server_create to the first run. */
MUST_USE Status server_report(const Server *server, RunStats *stats);

#endif

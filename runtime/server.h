/* Runs a plan on ciphertexts. Nothing here or below it knows a secret. In a job, every
 * rank makes the same calls after ranks_check_plan, and the response and counts come to rank 0. */
#ifndef AEGIS_RUNTIME_SERVER_H
#define AEGIS_RUNTIME_SERVER_H

#include "runtime/ciphertexts.h"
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

const Host *server_host(const Server *server);

/* The caller fills the keys once, and the request before each run. */
EvalKeys *server_keys(Server *server);
Ciphertexts *server_request(Server *server);
Ciphertexts *server_response(Server *server);

/* In a job with `every_key`: from rank 0 to the ranks that use them. */
void server_share_keys(Server *server);

/* Turns the request into the response. After a failure the server can only be destroyed. */
MUST_USE Status server_run(Server *server);

/* After the last run: prints the profile if the options ask for it. `stats` may be NULL. Set-up is
 * all the time from server_create to the first run. */
MUST_USE Status server_report(const Server *server, RunStats *stats);

#endif

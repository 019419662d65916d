/* What the servers of a job, one device each, pass between them outside the plan. Every rank makes
 * the same calls in the same order. */
#ifndef AEGIS_RUNTIME_RANKS_H
#define AEGIS_RUNTIME_RANKS_H

#include "plans/statistics.h"
#include "runtime/ciphertexts.h"
#include "runtime/cuts.h"
#include "runtime/eval_keys.h"
#include "runtime/mpi/job.h"
#include "runtime/progress.h"

#define REQUEST_DIFFERS "its request differs from rank 0's; give every rank the same file"

/* These refuse a job of the wrong size, and a rank with other input than rank 0's. */
MUST_USE Status ranks_check_plan(Job *job, const Plan *plan);
MUST_USE Status ranks_check_request(Job *job, const Ciphertexts *request);

/* From rank 0, which holds every key, to each rank that uses it. */
void ranks_share_keys(Job *job, const Plan *plan, const PlanStatistics *statistics, EvalKeys *keys);
void ranks_share_request(Job *job, const Ring *ring, Ciphertexts *request);

/* Brings each ciphertext to rank 0 from the rank that stored it. */
void ranks_gather_response(Job *job, const Plan *plan, Ciphertexts *response);

/* Copies `rank`'s memory at `items` to rank 0's. `size` is a multiple of 8; other ranks pass by. */
void ranks_collect(Job *job, uint32_t rank, void *items, size_t size);

/* Whether every rank says yes. Accepts a NULL job. */
bool ranks_agree(Job *job, bool yes);

/* On rank 0, for one span: passes the layers that the other ranks finish to its progress. */
typedef struct {
    Job *job;
    Progress *progress;
    Span left; /* of the compute streams, what has not been heard of */
} LayerFollower;

void ranks_follow_layers(LayerFollower *follower, Job *job, Progress *progress, const Span *span);
void ranks_stop_following(LayerFollower *follower); /* once every rank has finished */

#endif

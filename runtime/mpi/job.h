/* This process as one rank of a job that an MPI launcher started. A thread of the job's own trades
 * heartbeats with the other ranks, and ends every process if one of them fails, dies or stalls. */
#ifndef AEGIS_RUNTIME_MPI_JOB_H
#define AEGIS_RUNTIME_MPI_JOB_H

#include <stddef.h>

#include "plans/stream_trace.h"
#include "runtime/transport.h"

typedef struct Job Job;

/* Gives NULL, and leaves MPI alone, unless a launcher started this process. Call it before any
 * thread starts: the job takes over SIGTERM. `program` begins its messages on standard error. */
MUST_USE Status job_join(const char *program, double timeout_seconds, Job **out);

/* Waits for the other ranks, and frees the job. Accepts NULL. */
void job_leave(Job *job);

/* Has `status` printed once, under this rank's number, and ends every rank with exit status 1. */
_Noreturn void job_abort(Job *job, Status status);

uint32_t job_rank(const Job *job);
uint32_t job_size(const Job *job);
uint32_t job_local_rank(const Job *job); /* among the ranks on this machine */
bool job_shares_machine(const Job *job, uint32_t rank);
uint32_t job_core_share(const Job *job); /* its cores, over the ranks that may use them too */

/* Whether this process writes the results: rank 0, or one with no job. */
static inline bool job_leads(const Job *job) {
    return !job || job_rank(job) == 0;
}

/* Every rank calls these three in the same order, and never while its streams run. */
MUST_USE Status job_broadcast(Job *job, void *bytes, size_t size); /* from rank 0 */
void job_barrier(Job *job);
/* Fails with `complaint` on a rank whose bytes differ from rank 0's; the rest then go no further.
 */
MUST_USE Status job_check_same(Job *job, const void *bytes, size_t size, const char *complaint);

/* As TransportOps.exchange, with no limit on the rate. A failure ends the job. */
void job_exchange(Job *job, Transfer *transfers, uint32_t count);

/* `link_rate` is as for transport_create_in_process. The job must outlive the transport. After a
 * failed exchange, call job_abort before freeing its memory, which MPI may yet touch. */
MUST_USE Status transport_create_mpi(Job *job, double link_rate, Transport *out);

/* What this rank is doing, for the message if it is lost. Both accept a NULL job. A rank that uses
 * no processor time for the whole time-out, and calls neither, counts as stalled. */
void job_note_phase(Job *job, const char *phase); /* "loading keys" */
void job_note_instruction(Job *job, const Plan *plan, uint64_t batch, StreamKind stream,
                          uint32_t position);

/* Grows whenever another rank is heard to have noted an instruction. */
uint64_t job_peer_advances(const Job *job);

/* Hears, on the job's thread, the instruction that another rank's compute stream has reached. */
typedef void (*JobListener)(void *context, uint32_t rank, uint64_t batch, uint32_t position);

/* NULL for none. The earlier listener has returned when this does. */
void job_listen(Job *job, JobListener listener, void *context);

#endif

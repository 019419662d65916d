#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "base/integers.h"
#include "plans/opcodes.h"
#include "runtime/mpi/job_parts.h"

static const double POLL = 0.002; /* seconds */

void job_sleep(double seconds) {
    struct timespec time = {.tv_sec = (time_t)seconds, .tv_nsec = (long)(fmod(seconds, 1) * 1e9)};
    nanosleep(&time, NULL);
}

/* By Open MPI; by MPICH and its kin, or Slurm's PMI-2; by anything that speaks PMIx. */
static bool was_launched(void) {
    return getenv("OMPI_COMM_WORLD_SIZE") || getenv("PMI_RANK") || getenv("PMIX_RANK");
}

static void learn_seats(Job *job) {
    Seat *own = &job->seats[job->wire.rank];
    own->machine = job->wire.machine;
    if (sched_getaffinity(0, sizeof own->cores, &own->cores) != 0)
        CPU_ZERO(&own->cores);
    Transfer transfers[2 * PLAN_MAX_DEVICES];
    uint32_t count = 0;
    for (uint32_t rank = 0; rank < job->wire.size; rank++)
        for (int sends = 0; sends < 2 && rank != job->wire.rank; sends++)
            transfers[count++] = (Transfer){.sends = sends,
                                            .peer = rank,
                                            .words = (uint64_t *)(sends ? own : &job->seats[rank]),
                                            .count = sizeof(Seat) / sizeof(uint64_t)};
    job_exchange(job, transfers, count);
}

static void free_job(Job *job) {
    pthread_sigmask(SIG_SETMASK, &job->earlier_signals, NULL);
    pthread_mutex_destroy(&job->lock);
    free(job);
}

static void stop_watching(Job *job) {
    job->stage = STAGE_CLOSED;
    pthread_join(job->watcher, NULL);
    free_job(job);
}

static Status start_watching(Job *job) {
    sigset_t termination;
    sigemptyset(&termination);
    sigaddset(&termination, SIGTERM);
    pthread_sigmask(SIG_BLOCK, &termination, &job->earlier_signals);
    pthread_mutex_init(&job->lock, NULL);
    int error = pthread_create(&job->watcher, NULL, job_watch, job);
    if (!error)
        return STATUS_OK;
    free_job(job);
    return status_error("cannot start a thread: %s", strerror(error));
}

Status job_join(const char *program, double timeout_seconds, Job **out) {
    *out = NULL;
    if (!was_launched())
        return STATUS_OK;
    Job *job = calloc(1, sizeof *job);
    if (!job)
        return status_out_of_memory();
    job->program = program;
    job->timeout = timeout_seconds;
    TRY(start_watching(job));
    Status status = wire_open(&job->wire);
    if (!status && job->wire.size > PLAN_MAX_DEVICES)
        status = status_error("the job has %u ranks, but no plan has more than %d devices",
                              job->wire.size, PLAN_MAX_DEVICES);
    if (status) {
        stop_watching(job);
        return status;
    }
    job->stage = STAGE_OPEN;
    learn_seats(job);
    *out = job;
    return STATUS_OK;
}

static void announce(Job *job, RankState state, const char *text) {
    pthread_mutex_lock(&job->lock);
    if (job->own.state == RANK_WORKING) {
        job->own.state = state;
        memset(job->own.instructions, 0, sizeof job->own.instructions);
        snprintf(job->own.text, sizeof job->own.text, "%s", text);
        job->pulse++;
    }
    pthread_mutex_unlock(&job->lock);
}

void job_leave(Job *job) {
    if (!job)
        return;
    announce(job, RANK_LEAVING, "finishing");
    while (job->stage != STAGE_CLOSING)
        job_sleep(POLL);
    job->wire.ops->close(job->wire.state);
    stop_watching(job);
}

void job_abort(Job *job, Status status) {
    announce(job, RANK_FAILED, status_message(status));
    status_free(status);
    for (;;)
        job_sleep(1); /* until the watcher ends the process */
}

uint32_t job_rank(const Job *job) {
    return job->wire.rank;
}

uint32_t job_size(const Job *job) {
    return job->wire.size;
}

bool job_shares_machine(const Job *job, uint32_t rank) {
    return job->seats[rank].machine == job->wire.machine;
}

uint32_t job_local_rank(const Job *job) {
    uint32_t lower = 0;
    for (uint32_t rank = 0; rank < job->wire.rank; rank++)
        lower += job_shares_machine(job, rank);
    return lower;
}

uint32_t job_core_share(const Job *job) {
    const cpu_set_t *own = &job->seats[job->wire.rank].cores;
    uint32_t sharers = 0;
    for (uint32_t rank = 0; rank < job->wire.size; rank++) {
        cpu_set_t common;
        CPU_AND(&common, own, &job->seats[rank].cores);
        sharers += job_shares_machine(job, rank) && CPU_COUNT(&common) > 0;
    }
    return max_u32((uint32_t)CPU_COUNT(own) / max_u32(sharers, 1), 1);
}

void job_note_phase(Job *job, const char *phase) {
    if (job)
        announce(job, RANK_WORKING, phase);
}

void job_note_instruction(Job *job, const Plan *plan, uint64_t batch, StreamKind stream,
                          uint32_t position) {
    if (!job)
        return;
    const DeviceProgram *program = &plan->devices[job->wire.rank];
    const Code *code = stream == STREAM_COMPUTE ? &program->compute : &program->communication;
    const Instruction *op = &code->instructions[position];
    char name[INSTRUCTION_NAME_BYTES], line[24] = "";
    instruction_name(plan, op, name);
    if (op->line)
        snprintf(line, sizeof line, ", line %u", op->line);

    pthread_mutex_lock(&job->lock);
    Heartbeat *own = &job->own;
    if (stream == STREAM_COMPUTE)
        own->batch = batch;
    own->positions[stream] = position;
    own->advances++;
    snprintf(own->instructions[stream], sizeof own->instructions[stream],
             "instruction %u (%s%.40s%s)", position, op->opcode == OP_CALL ? "call " : "", name,
             line);
    pthread_mutex_unlock(&job->lock);
    job->pulse++;
}

uint64_t job_peer_advances(const Job *job) {
    return job->peer_advances;
}

void job_listen(Job *job, JobListener listener, void *context) {
    pthread_mutex_lock(&job->lock);
    job->listener = listener;
    job->listener_context = context;
    pthread_mutex_unlock(&job->lock);
}

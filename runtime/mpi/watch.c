/* Heartbeats, and the verdict on a rank that is lost. One rank prints it, so it appears once. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "base/output.h"
#include "base/units.h"
#include "runtime/mpi/job_parts.h"

static const double TICK = 0.02;         /* seconds between heartbeats */
static const double LONGEST_TICK = 0.25; /* more means that this process was suspended itself */
static const double FAREWELL = 0.1;      /* for a last heartbeat to arrive */
static const double INQUEST = 0.5;       /* of silence after SIGTERM; SIGKILL follows in about 1 */
static const double DEFERENCE = 2;       /* left to a lower rank to print the verdict */
static const double LEAST_TO_START = 10; /* for MPI to start or finish, whatever the time-out */
static const double LEAST_WORK = 0.002;  /* processor time that counts as a sign of life */

typedef struct {
    Job *job;
    Stage stage;
    double in_stage, idle, terminated; /* seconds; the last is negative before SIGTERM */
    double work;
    uint64_t pulse;
} Watch;

static Heartbeat own_heartbeat(Job *job) {
    pthread_mutex_lock(&job->lock);
    Heartbeat own = job->own;
    pthread_mutex_unlock(&job->lock);
    return own;
}

/* A lane that fails stays silent, and the time-out names its rank. */
static bool lane_is_free(const Wire *wire, Lane lane) {
    bool done;
    status_free(wire->ops->test(wire->state, lane, &done));
    return done;
}

static bool post_heartbeat(const Wire *wire, Lane lane, Heartbeat *beat) {
    Status status = wire->ops->post(wire->state, lane, beat, sizeof *beat / sizeof(uint64_t));
    bool posted = !status;
    status_free(status);
    return posted;
}

static void speak(Job *job, uint32_t rank, const Heartbeat *own) {
    Peer *peer = &job->peers[rank];
    Lane lane = {CHANNEL_HEARTBEAT, rank, true};
    if (!lane_is_free(&job->wire, lane))
        return;
    if (peer->latest.state == RANK_LEAVING)
        peer->silence = 0; /* it no longer speaks, but it still listens */
    peer->parted = peer->told;
    if (peer->told)
        return;
    peer->outgoing = *own;
    peer->told = post_heartbeat(&job->wire, lane, &peer->outgoing) && own->state == RANK_LEAVING;
}

static void hear(Job *job, uint32_t rank) {
    Peer *peer = &job->peers[rank];
    Lane lane = {CHANNEL_HEARTBEAT, rank, false};
    if (peer->listening && lane_is_free(&job->wire, lane)) {
        peer->listening = false;
        job->peer_advances += peer->incoming.advances != peer->latest.advances;
        peer->latest = peer->incoming;
        peer->silence = 0;
        pthread_mutex_lock(&job->lock);
        if (job->listener)
            job->listener(job->listener_context, rank, peer->latest.batch,
                          peer->latest.positions[STREAM_COMPUTE]);
        pthread_mutex_unlock(&job->lock);
    }
    if (!peer->listening && peer->latest.state != RANK_LEAVING)
        peer->listening = post_heartbeat(&job->wire, lane, &peer->incoming);
}

static void trade_heartbeats(Job *job, const Heartbeat *own, double elapsed) {
    for (uint32_t rank = 0; rank < job->wire.size; rank++) {
        Peer *peer = &job->peers[rank];
        if (rank == job->wire.rank)
            continue;
        peer->silence += elapsed;
        hear(job, rank);
        speak(job, rank, own);
    }
}

static _Noreturn void end_process(void) {
    output_remove_unfinished();
    _exit(EXIT_FAILURE);
}

static _Noreturn void end_job(Job *job) {
    output_remove_unfinished(); /* the abort below may not return */
    const Heartbeat ending = {.state = RANK_ENDING};
    for (int tick = 0; tick * TICK < FAREWELL; tick++) {
        trade_heartbeats(job, &ending, 0);
        job_sleep(TICK);
    }
    job->wire.ops->abort(job->wire.state);
    end_process();
}

static _Noreturn void report_loss(Job *job, uint32_t rank, const Heartbeat *last,
                                  const char *fate) {
    const char *compute = last->instructions[STREAM_COMPUTE];
    const char *communication = last->instructions[STREAM_COMMUNICATION];
    if (*compute || *communication)
        fprintf(stderr, "%s: rank %u %s; it was last at compute %s and communication %s\n",
                job->program, rank, fate, *compute ? compute : "(not begun)",
                *communication ? communication : "(not begun)");
    else
        fprintf(stderr, "%s: rank %u %s; it was last %s\n", job->program, rank, fate,
                *last->text ? last->text : "starting");
    end_job(job);
}

static _Noreturn void report_failure(Job *job, uint32_t rank, const Heartbeat *beat) {
    fprintf(stderr, "%s: rank %u: %s\n", job->program, rank, beat->text);
    end_job(job);
}

/* Whether no lower rank has been heard within `seconds`. */
static bool is_spokesman(const Job *job, double seconds) {
    for (uint32_t rank = 0; rank < job->wire.rank; rank++)
        if (job->peers[rank].silence < seconds && job->peers[rank].latest.state != RANK_LEAVING)
            return false;
    return true;
}

static void judge_peer(const Watch *watch, uint32_t rank) {
    Job *job = watch->job;
    const Peer *peer = &job->peers[rank];
    if (peer->latest.state == RANK_FAILED && job->wire.rank == 0)
        report_failure(job, rank, &peer->latest);
    if (watch->terminated >= 0 && peer->silence >= INQUEST && is_spokesman(job, INQUEST))
        report_loss(job, rank, &peer->latest, "has died, and the launcher is ending the job");
    if (peer->silence < job->timeout + (is_spokesman(job, job->timeout / 2) ? 0 : DEFERENCE))
        return;
    char fate[128];
    snprintf(fate, sizeof fate, "has died or stalled: it has been silent for %s (see --timeout)",
             human_seconds(job->timeout).text);
    report_loss(job, rank, &peer->latest, fate);
}

static double cpu_seconds(clockid_t clock) {
    struct timespec time;
    clock_gettime(clock, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

/* Heartbeats go on while the other threads are stuck, as on a dead file server. */
static void judge_self(Watch *watch, const Heartbeat *own, double elapsed) {
    Job *job = watch->job;
    double work = cpu_seconds(CLOCK_PROCESS_CPUTIME_ID) - cpu_seconds(CLOCK_THREAD_CPUTIME_ID);
    watch->idle += elapsed;
    if (own->state == RANK_LEAVING || watch->pulse != job->pulse ||
        (own->state == RANK_WORKING && work > watch->work + LEAST_WORK)) {
        watch->idle = 0;
        watch->pulse = job->pulse;
        watch->work = work;
    }
    if (own->state == RANK_FAILED && (job->wire.rank == 0 || watch->idle > DEFERENCE))
        report_failure(job, job->wire.rank, own);
    if (own->state != RANK_WORKING || watch->idle < job->timeout)
        return;
    char fate[128];
    snprintf(fate, sizeof fate, "has stalled: it has done no work for %s (see --timeout)",
             human_seconds(job->timeout).text);
    report_loss(job, job->wire.rank, own, fate);
}

static bool any_peer_is_ending(const Job *job) {
    for (uint32_t rank = 0; rank < job->wire.size; rank++)
        if (job->peers[rank].latest.state == RANK_ENDING)
            return true;
    return false;
}

static void watch_ranks(Watch *watch, double elapsed) {
    Job *job = watch->job;
    Heartbeat own = own_heartbeat(job);
    trade_heartbeats(job, &own, elapsed);
    if (any_peer_is_ending(job)) {
        job_sleep(2 * FAREWELL);
        end_process();
    }
    judge_self(watch, &own, elapsed);
    bool all_left = own.state == RANK_LEAVING;
    for (uint32_t rank = 0; rank < job->wire.size; rank++) {
        if (rank == job->wire.rank)
            continue;
        judge_peer(watch, rank);
        all_left &= job->peers[rank].parted && job->peers[rank].latest.state == RANK_LEAVING;
    }
    if (all_left)
        job->stage = STAGE_CLOSING;
}

/* MPI_Init and MPI_Finalize wait for every rank, and no heartbeat can pass meanwhile. */
static void watch_mpi(const Watch *watch) {
    double limit = fmax(watch->job->timeout, LEAST_TO_START);
    if (watch->in_stage < limit)
        return;
    fprintf(stderr, "%s: MPI did not %s within %s: a rank has died or stalled (see --timeout)\n",
            watch->job->program, watch->stage == STAGE_OPENING ? "start" : "finish",
            human_seconds(limit).text);
    end_process();
}

/* A launcher sends SIGTERM when a rank has died. The others stay for a moment, to say which. */
void *job_watch(void *job) {
    Watch watch = {.job = job, .terminated = -1};
    sigset_t termination;
    sigemptyset(&termination);
    sigaddset(&termination, SIGTERM);
    const struct timespec tick = {.tv_nsec = (long)(TICK * 1e9)};
    while (watch.job->stage != STAGE_CLOSED) {
        double before = clock_seconds();
        if (sigtimedwait(&termination, NULL, &tick) == SIGTERM)
            watch.terminated = fmax(watch.terminated, 0);
        double elapsed = fmin(clock_seconds() - before, LONGEST_TICK);
        Stage stage = watch.job->stage;
        watch.in_stage = stage == watch.stage ? watch.in_stage + elapsed : 0;
        watch.stage = stage;
        if (stage == STAGE_OPEN)
            watch_ranks(&watch, elapsed);
        else
            watch_mpi(&watch);
        if (watch.terminated >= 0)
            watch.terminated += elapsed;
        if (watch.terminated > INQUEST + FAREWELL)
            end_process();
    }
    return NULL;
}

/* Timed waits on the clock of clock_seconds. */
#ifndef AEGIS_RUNTIME_WAITING_H
#define AEGIS_RUNTIME_WAITING_H

#include <math.h>
#include <pthread.h>
#include <time.h>

static inline void condition_init(pthread_cond_t *condition) {
    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(condition, &attributes);
    pthread_condattr_destroy(&attributes);
}

/* Like any wait on a condition, it may return early. */
static inline void condition_wait_until(pthread_cond_t *condition, pthread_mutex_t *lock,
                                        double deadline) {
    double whole;
    double fraction = modf(fmin(deadline, 1e15), &whole);
    struct timespec time = {.tv_sec = (time_t)whole, .tv_nsec = (long)(fraction * 1e9)};
    pthread_cond_timedwait(condition, lock, &time);
}

#endif

#include "runtime/events.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

struct Events {
    pthread_mutex_t lock;
    pthread_cond_t changed;
    atomic_bool stopped;
    uint32_t count;
    bool happened[];
};

Status events_create(uint32_t count, Events **out) {
    Events *events = calloc(1, sizeof *events + count * sizeof(bool));
    if (!events)
        return status_out_of_memory();
    pthread_mutex_init(&events->lock, NULL);
    pthread_cond_init(&events->changed, NULL);
    events->count = count;
    *out = events;
    return STATUS_OK;
}

void events_destroy(Events *events) {
    if (!events)
        return;
    pthread_cond_destroy(&events->changed);
    pthread_mutex_destroy(&events->lock);
    free(events);
}

void events_clear(Events *events) {
    memset(events->happened, 0, events->count * sizeof(bool));
}

void events_record(Events *events, uint32_t index) {
    pthread_mutex_lock(&events->lock);
    events->happened[index] = true;
    pthread_cond_broadcast(&events->changed);
    pthread_mutex_unlock(&events->lock);
}

void events_wait(Events *events, uint32_t index) {
    pthread_mutex_lock(&events->lock);
    while (!events->happened[index] && !events_stopped(events))
        pthread_cond_wait(&events->changed, &events->lock);
    pthread_mutex_unlock(&events->lock);
}

void events_stop(Events *events) {
    pthread_mutex_lock(&events->lock);
    atomic_store(&events->stopped, true);
    pthread_cond_broadcast(&events->changed);
    pthread_mutex_unlock(&events->lock);
}

bool events_stopped(const Events *events) {
    return atomic_load(&events->stopped);
}

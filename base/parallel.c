#include "base/parallel.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdlib.h>

typedef struct {
    ParallelTask *task;
    void *context;
    size_t count;
    atomic_size_t next;
} Queue;

typedef struct {
    Queue *queue;
    uint32_t number;
    pthread_t thread;
    size_t index; /* of its latest task */
    Status status;
} Worker;

uint32_t parallel_workers(void) {
    cpu_set_t cores;
    return sched_getaffinity(0, sizeof cores, &cores) == 0 ? (uint32_t)CPU_COUNT(&cores) : 1;
}

static void *work(void *argument) {
    Worker *worker = argument;
    Queue *queue = worker->queue;
    while ((worker->index = atomic_fetch_add(&queue->next, 1)) < queue->count) {
        worker->status = queue->task(queue->context, worker->number, worker->index);
        if (worker->status) {
            atomic_store(&queue->next, queue->count);
            break;
        }
    }
    return NULL;
}

static Status earliest_error(Worker *team, uint32_t count) {
    Worker *earliest = &team[0];
    for (Worker *worker = team + 1; worker < team + count; worker++) {
        bool earlier = worker->status && (!earliest->status || worker->index < earliest->index);
        status_free(earlier ? earliest->status : worker->status);
        if (earlier)
            earliest = worker;
    }
    return earliest->status;
}

Status parallel_for(size_t count, uint32_t workers, ParallelTask *task, void *context) {
    Queue queue = {task, context, count, 0};
    Worker *team = calloc(workers, sizeof *team);
    if (!team)
        return status_out_of_memory();
    for (uint32_t i = 0; i < workers; i++)
        team[i] = (Worker){.queue = &queue, .number = i};

    uint32_t started = 1; /* if a thread cannot start, the others do its share */
    while (started < workers && started < count &&
           pthread_create(&team[started].thread, NULL, work, &team[started]) == 0)
        started++;
    work(&team[0]);
    for (uint32_t i = 1; i < started; i++)
        pthread_join(team[i].thread, NULL);

    Status status = earliest_error(team, started);
    free(team);
    return status;
}

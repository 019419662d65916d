#include "runtime/cpu/thread_pool.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/integers.h"

enum {
    SPINS = 1000 /* tens of microseconds: the gap between one loop and the next */
};

/* Lives on its caller's stack. Workers join it under the lock, while it is listed. */
typedef struct Loop {
    LoopBody body;
    void *context;
    uint32_t count, grain;
    atomic_uint claimed;
    atomic_uint helpers;
    struct Loop *next;
} Loop;

typedef struct {
    ThreadPool *pool;
    uint32_t number;
    pthread_t thread;
} Worker;

struct ThreadPool {
    uint32_t size, started;
    pthread_mutex_t lock;
    pthread_cond_t posted, helped;
    Loop *loops;
    bool stopping;
    /* Both change under the lock, and are also polled without it. */
    atomic_uint busy; /* callers and workers inside a loop */
    atomic_uint posts;
    Worker workers[];
};

static void relax(void) {
#ifdef __x86_64__
    __builtin_ia32_pause();
#endif
}

/* Shares shrink as the loop nears its end, so that the threads finish together. */
static bool run_share(const ThreadPool *pool, Loop *loop, uint32_t thread) {
    unsigned begin = atomic_load(&loop->claimed);
    uint32_t share = 0;
    do {
        uint32_t left = loop->count - begin;
        if (left == 0)
            return false;
        share = min_u32(left, max_u32(loop->grain, left / (2 * pool->size)));
    } while (!atomic_compare_exchange_weak(&loop->claimed, &begin, begin + share));
    loop->body(loop->context, thread, begin, begin + share);
    return true;
}

static Loop *loop_to_help(ThreadPool *pool) {
    if (pool->busy >= pool->size)
        return NULL;
    Loop *loop = pool->loops;
    while (loop && loop->claimed == loop->count)
        loop = loop->next;
    return loop;
}

/* Called with the lock held. Gives way when a returning caller needs the core. */
static void help(ThreadPool *pool, Loop *loop, uint32_t thread) {
    pool->busy++;
    loop->helpers++;
    pthread_mutex_unlock(&pool->lock);
    while (pool->busy <= pool->size && run_share(pool, loop, thread))
        continue;
    pthread_mutex_lock(&pool->lock);
    pool->busy--;
    if (--loop->helpers == 0) /* the loop may be gone from here on */
        pthread_cond_broadcast(&pool->helped);
}

/* Called with the lock held. */
static void await_post(ThreadPool *pool) {
    unsigned seen = pool->posts;
    pthread_mutex_unlock(&pool->lock);
    for (int spin = 0; spin < SPINS && pool->posts == seen && pool->busy < pool->size; spin++)
        relax();
    pthread_mutex_lock(&pool->lock);
    while (pool->posts == seen)
        pthread_cond_wait(&pool->posted, &pool->lock);
}

static void *work(void *argument) {
    const Worker *worker = argument;
    ThreadPool *pool = worker->pool;
    pthread_mutex_lock(&pool->lock);
    while (!pool->stopping) {
        Loop *loop = loop_to_help(pool);
        if (loop)
            help(pool, loop, worker->number);
        else
            await_post(pool);
    }
    pthread_mutex_unlock(&pool->lock);
    return NULL;
}

static void post(ThreadPool *pool, Loop *loop) {
    pthread_mutex_lock(&pool->lock);
    loop->next = pool->loops;
    pool->loops = loop;
    bool has_idle_core = ++pool->busy < pool->size;
    if (has_idle_core)
        pool->posts++;
    pthread_mutex_unlock(&pool->lock);
    if (has_idle_core)
        pthread_cond_broadcast(&pool->posted);
}

static void withdraw(ThreadPool *pool, Loop *loop) {
    for (int spin = 0; spin < SPINS && loop->helpers; spin++)
        relax();
    pthread_mutex_lock(&pool->lock);
    Loop **link = &pool->loops;
    while (*link != loop)
        link = &(*link)->next;
    *link = loop->next;
    pool->busy--;
    while (loop->helpers)
        pthread_cond_wait(&pool->helped, &pool->lock);
    pthread_mutex_unlock(&pool->lock);
}

void thread_pool_run(ThreadPool *pool, uint32_t count, uint32_t grain, LoopBody body,
                     void *context) {
    grain = max_u32(grain, 1);
    if (pool->size == 1 || count / 2 < grain) {
        if (count)
            body(context, 0, 0, count);
        return;
    }
    Loop loop = {.body = body, .context = context, .count = count, .grain = grain};
    post(pool, &loop);
    while (run_share(pool, &loop, 0))
        continue;
    withdraw(pool, &loop);
}

static uint32_t usable_cpus(void) {
    cpu_set_t set;
    long count = sched_getaffinity(0, sizeof set, &set) == 0 ? CPU_COUNT(&set)
                                                             : sysconf(_SC_NPROCESSORS_ONLN);
    return count < 1 ? 1 : min_u32((uint32_t)count, THREAD_POOL_MAX_SIZE);
}

static Status start_workers(ThreadPool *pool) {
    for (; pool->started < pool->size - 1; pool->started++) {
        Worker *worker = &pool->workers[pool->started];
        *worker = (Worker){.pool = pool, .number = pool->started + 1};
        int error = pthread_create(&worker->thread, NULL, work, worker);
        if (error)
            return status_error("cannot start %u threads: %s; ask for fewer", pool->size,
                                strerror(error));
    }
    return STATUS_OK;
}

Status thread_pool_create(uint32_t size, ThreadPool **out) {
    *out = NULL;
    if (size > THREAD_POOL_MAX_SIZE)
        return status_error("%u threads are too many; ask for at most %d", size,
                            THREAD_POOL_MAX_SIZE);
    size = size ? size : usable_cpus();
    ThreadPool *pool = calloc(1, sizeof *pool + size * sizeof(Worker));
    if (!pool)
        return status_out_of_memory();
    pool->size = size;
    pthread_mutex_init(&pool->lock, NULL);
    pthread_cond_init(&pool->posted, NULL);
    pthread_cond_init(&pool->helped, NULL);
    Status status = start_workers(pool);
    if (status)
        thread_pool_destroy(pool);
    else
        *out = pool;
    return status;
}

void thread_pool_destroy(ThreadPool *pool) {
    if (!pool)
        return;
    pthread_mutex_lock(&pool->lock);
    pool->stopping = true;
    pool->posts++;
    pthread_cond_broadcast(&pool->posted);
    pthread_mutex_unlock(&pool->lock);
    for (uint32_t i = 0; i < pool->started; i++)
        pthread_join(pool->workers[i].thread, NULL);
    pthread_cond_destroy(&pool->helped);
    pthread_cond_destroy(&pool->posted);
    pthread_mutex_destroy(&pool->lock);
    free(pool);
}

uint32_t thread_pool_size(const ThreadPool *pool) {
    return pool->size;
}

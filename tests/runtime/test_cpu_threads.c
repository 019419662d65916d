/* The thread pool, alone and shared between callers. */
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

#include "base/integers.h"
#include "runtime/cpu/thread_pool.h"
#include "tests/support/check.h"

enum {
    SIZE = 4,
    CALLERS = 6,
    MOST_ITEMS = 300
};

typedef struct {
    ThreadPool *pool;
    uint32_t visits[MOST_ITEMS];
    atomic_bool occupied[SIZE];
    atomic_uint faults;
} Tally;

static void visit(void *context, uint32_t thread, uint32_t begin, uint32_t end) {
    Tally *tally = context;
    if (thread >= SIZE || begin >= end || atomic_exchange(&tally->occupied[thread], true)) {
        tally->faults++;
        return;
    }
    for (uint32_t i = begin; i < end; i++)
        tally->visits[i]++;
    if (begin % 64 == 0)
        sched_yield();
    tally->occupied[thread] = false;
}

static void *run_loops(void *context) {
    Tally *tally = context;
    for (uint32_t count = 0; count <= MOST_ITEMS; count++) {
        thread_pool_run(tally->pool, count, count % 5, visit, tally);
        for (uint32_t i = 0; i < MOST_ITEMS; i++) {
            tally->faults += tally->visits[i] != (i < count);
            tally->visits[i] = 0;
        }
    }
    return NULL;
}

TEST(each_item_runs_once_whoever_else_uses_the_pool) {
    ThreadPool *pool = NULL;
    assert_ok(thread_pool_create(SIZE, &pool));
    for (uint32_t callers = 1; callers <= CALLERS; callers++) {
        Tally tallies[CALLERS] = {0};
        pthread_t threads[CALLERS];
        for (uint32_t i = 0; i < callers; i++) {
            tallies[i].pool = pool;
            assert_int_equal(pthread_create(&threads[i], NULL, run_loops, &tallies[i]), 0);
        }
        for (uint32_t i = 0; i < callers; i++) {
            pthread_join(threads[i], NULL);
            assert_int_equal(tallies[i].faults, 0);
        }
    }
    thread_pool_destroy(pool);
}

static void meet(void *barrier, uint32_t thread, uint32_t begin, uint32_t end) {
    (void)thread, (void)begin, (void)end;
    pthread_barrier_wait(barrier);
}

/* The loop can only end if all its items run at the same time. */
TEST(a_lone_caller_gets_every_worker) {
    ThreadPool *pool = NULL;
    pthread_barrier_t barrier;
    assert_ok(thread_pool_create(SIZE, &pool));
    assert_int_equal(pthread_barrier_init(&barrier, NULL, SIZE), 0);
    for (int round = 0; round < 20; round++)
        thread_pool_run(pool, SIZE, 1, meet, &barrier);
    pthread_barrier_destroy(&barrier);
    thread_pool_destroy(pool);
}

TEST(the_default_size_follows_the_affinity_mask) {
    cpu_set_t set;
    ThreadPool *pool = NULL;
    assert_int_equal(sched_getaffinity(0, sizeof set, &set), 0);
    assert_ok(thread_pool_create(0, &pool));
    assert_int_equal(thread_pool_size(pool), CPU_COUNT(&set));
    thread_pool_destroy(pool);
    assert_fails_with(thread_pool_create(THREAD_POOL_MAX_SIZE + 1, &pool), "at most 1024");
    assert_null(pool);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_item_runs_once_whoever_else_uses_the_pool),
        cmocka_unit_test(a_lone_caller_gets_every_worker),
        cmocka_unit_test(the_default_size_follows_the_affinity_mask),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

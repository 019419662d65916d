/* The MPI job and its transport. The test starts copies of its own program as the ranks. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/units.h"
#include "runtime/mpi/job.h"
#include "tests/support/check.h"
#include "tests/support/process.h"

enum {
    RANKS = 3,
    TIMEOUT = 2,
    LARGE = 700001 /* words: several pieces and a short one */
};

static const uint64_t SIZES[] = {LARGE, 1, 1 << 18};

static uint64_t word(uint32_t from, uint32_t to, uint32_t number, uint64_t at) {
    return (at * 8 + number) * 64 + from * 8 + to;
}

static Status check_received(uint32_t rank, const Transfer *transfers, uint32_t count) {
    for (uint32_t i = 0; i < count; i++)
        for (uint64_t at = 0; !transfers[i].sends && at < transfers[i].count; at++)
            if (transfers[i].words[at] != word(transfers[i].peer, rank, i / (count / 3), at))
                return status_error("transfer %u is wrong", i);
    return STATUS_OK;
}

/* Three transfers each way with each peer, all in one group. */
static Status exchange_with_all(Job *job, uint64_t *memory) {
    uint32_t rank = job_rank(job), count = 0;
    Transfer transfers[3 * 2 * RANKS];
    for (uint32_t number = 0; number < 3; number++)
        for (uint32_t i = 0; i < 2 * RANKS; i++) {
            if (i / 2 == rank)
                continue;
            transfers[count++] = (Transfer){i % 2, i / 2, memory, SIZES[number], 0, 0};
            for (uint64_t at = 0; at < SIZES[number]; at++)
                *memory++ = i % 2 ? word(rank, i / 2, number, at) : 0;
        }
    job_exchange(job, transfers, count);
    return check_received(rank, transfers, count);
}

static Status play_rank(Job *job) {
    char greeting[11] = "";
    if (job_leads(job))
        strcpy(greeting, "0123456789");
    TRY(job_broadcast(job, greeting, sizeof greeting));
    /* One rank computes for longer than the time-out, and tells the job nothing. */
    for (double start = clock_seconds();
         job_rank(job) == 1 && clock_seconds() < start + TIMEOUT + 1;)
        continue;
    uint64_t *memory = calloc(2 * (RANKS - 1), (SIZES[0] + SIZES[1] + SIZES[2]) * sizeof *memory);
    Status status = exchange_with_all(job, memory);
    free(memory);
    printf("%u of %u, local %u, heard %s\n", job_rank(job), job_size(job), job_local_rank(job),
           greeting);
    return status;
}

static int run_as_rank(void) {
    Job *job;
    assert_ok(job_join("rank", TIMEOUT, &job));
    Status status = play_rank(job);
    if (status)
        job_abort(job, status);
    job_leave(job);
    return 0;
}

TEST(without_a_launcher_there_is_no_job) {
    Job *job;
    assert_ok(job_join("test", TIMEOUT, &job));
    assert_null(job);
    assert_true(job_leads(job));
}

static void ranks_exchange_large_transfers_and_wait_for_a_busy_one(void **program) {
    const char *built_with = getenv("AEGIS_MPI");
    if ((built_with && !*built_with) ||
        !strstr(RUN_PROCESS("/usr/bin/env", "mpirun", "--version").out, "Open MPI"))
        skip();
    ProcessResult result =
        RUN_PROCESS("/usr/bin/env", "mpirun", "--allow-run-as-root", "--oversubscribe", "--bind-to",
                    "none", "--mca", "plm", "isolated", "--mca", "pml", "ob1", "--mca", "btl",
                    "self,vader", "--mca", "oob_tcp_if_include", "lo", "--mca",
                    "btl_tcp_if_include", "lo", "--timeout", "120", "-n", "3", *program, "rank");
    if (result.status != 0)
        fail_msg("exit status %d: %s", result.status, result.err);
    assert_contains(result.out, "0 of 3, local 0, heard 0123456789");
    assert_contains(result.out, "1 of 3, local 1, heard 0123456789");
    assert_contains(result.out, "2 of 3, local 2, heard 0123456789");
}

int main(int argc, char **argv) {
    if (argc > 1)
        return run_as_rank();
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(without_a_launcher_there_is_no_job),
        cmocka_unit_test_prestate(ranks_exchange_large_transfers_and_wait_for_a_busy_one, argv[0]),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

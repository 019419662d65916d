/* Small agreements between the ranks, all by way of rank 0. */
#include <stdlib.h>
#include <string.h>

#include "runtime/mpi/job.h"

/* Between rank 0 and each other rank, in the direction given. */
static void star(Job *job, bool outward, uint64_t *words, uint64_t count) {
    bool leads = job_leads(job);
    Transfer transfers[PLAN_MAX_DEVICES];
    uint32_t peers = leads ? job_size(job) - 1 : 1;
    for (uint32_t i = 0; i < peers; i++) {
        transfers[i] =
            (Transfer){.sends = leads == outward, .peer = leads ? i + 1 : 0, .count = count};
        transfers[i].words = outward ? words : words + i * count;
    }
    job_exchange(job, transfers, peers);
}

void job_barrier(Job *job) {
    uint64_t tokens[PLAN_MAX_DEVICES] = {0};
    star(job, false, tokens, 1);
    star(job, true, tokens, 1);
}

Status job_broadcast(Job *job, void *bytes, size_t size) {
    size_t count = size / sizeof(uint64_t) + 1;
    uint64_t *words = calloc(count, sizeof *words);
    if (!words)
        return status_out_of_memory();
    if (job_leads(job))
        memcpy(words, bytes, size);
    star(job, true, words, count);
    memcpy(bytes, words, size);
    free(words);
    return STATUS_OK;
}

Status job_check_same(Job *job, const void *bytes, size_t size, const char *complaint) {
    void *first = malloc(size);
    if (!first)
        return status_out_of_memory();
    memcpy(first, bytes, size);
    Status status = job_broadcast(job, first, size);
    if (!status && memcmp(first, bytes, size) != 0)
        status = status_error("%s", complaint);
    free(first);
    TRY(status);
    job_barrier(job);
    return STATUS_OK;
}

/* Which samples to calibrate on. Long ones matter most: they hold the most values. */
#include "compiler/graph/calibrate.h"

#include <stdlib.h>

#include "base/integers.h"

typedef struct {
    double priority; /* lower goes first */
    uint32_t length;
    size_t index;
} Candidate;

static int by_priority(const void *left, const void *right) {
    const Candidate *a = left, *b = right;
    if (a->priority != b->priority)
        return a->priority < b->priority ? -1 : 1;
    if (a->length != b->length)
        return a->length > b->length ? -1 : 1;
    return (a->index > b->index) - (a->index < b->index);
}

/* Multiples of the golden ratio spread evenly, so that picks come from all over the file. */
static double scatter(size_t index) {
    return (double)(index * UINT64_C(0x9e3779b97f4a7c15));
}

Status calibration_choose(Arena *arena, const uint32_t *lengths, size_t count, uint32_t limit,
                          size_t **chosen, uint32_t *chosen_count) {
    Candidate *candidates;
    ARENA_NEW(arena, candidates, count);
    uint32_t shortest = UINT32_MAX, longest = 0;
    for (size_t i = 0; i < count; i++) {
        candidates[i] = (Candidate){scatter(i), lengths[i], i};
        shortest = min_u32(shortest, lengths[i]);
        longest = max_u32(longest, lengths[i]);
    }
    qsort(candidates, count, sizeof *candidates, by_priority);

    /* A length's n-th sample has priority n / length, so its share grows with the length. */
    size_t *seen;
    ARENA_NEW(arena, seen, (size_t)longest + 1);
    for (Candidate *candidate = candidates; candidate < candidates + count; candidate++) {
        size_t rank = seen[candidate->length]++;
        bool extreme = candidate->length == shortest || candidate->length == longest;
        candidate->priority = rank == 0 && extreme ? -1 : (double)rank / candidate->length;
    }
    qsort(candidates, count, sizeof *candidates, by_priority);

    *chosen_count = count < limit ? (uint32_t)count : limit;
    ARENA_NEW(arena, *chosen, *chosen_count);
    for (uint32_t i = 0; i < *chosen_count; i++)
        (*chosen)[i] = candidates[i].index;
    return STATUS_OK;
}

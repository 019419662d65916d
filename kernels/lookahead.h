/* Memory that will be needed soon. A transform keeps the arithmetic units busy and leaves memory
 * idle, so it fetches these ranges into the cache, a little after each stage. */
#ifndef AEGIS_KERNELS_LOOKAHEAD_H
#define AEGIS_KERNELS_LOOKAHEAD_H

#include <stddef.h>
#include <stdint.h>

enum {
    LINE_WORDS = 8,
    LOOKAHEAD_STEP_WORDS = 16 * LINE_WORDS,
    LOOKAHEAD_RANGES = 40
};

typedef struct {
    const uint64_t *at, *end;
} WordRange;

typedef struct {
    WordRange current;
    uint32_t next, count;
    WordRange ranges[LOOKAHEAD_RANGES];
} Lookahead;

/* A prefetch cannot fault, so its address may lie past the end of `words`. */
static inline const void *prefetch_address(const uint64_t *words, size_t offset) {
    // NOLINTNEXTLINE(performance-no-int-to-ptr): pointer arithmetic may not leave the array
    return (const void *)((uintptr_t)words + offset * sizeof *words);
}

/* Into the second-level cache. */
static inline __attribute__((always_inline)) void prefetch_line(const uint64_t *words,
                                                                size_t offset) {
    __builtin_prefetch(prefetch_address(words, offset), 0, 2);
}

static inline void lookahead_clear(Lookahead *ahead) {
    ahead->current = (WordRange){NULL, NULL};
    ahead->next = ahead->count = 0;
}

/* Only a hint: a range that does not fit, or the end of one that is less than a step, is dropped.
 */
static inline void lookahead_add(Lookahead *ahead, const uint64_t *words, size_t count) {
    count -= count % LOOKAHEAD_STEP_WORDS;
    if (count && ahead->count < LOOKAHEAD_RANGES)
        ahead->ranges[ahead->count++] = (WordRange){words, words + count};
}

/* The next step's words, or `idle` when there are no more. `ahead` may be NULL. */
static inline __attribute__((always_inline)) const uint64_t *lookahead_take(Lookahead *ahead,
                                                                            const uint64_t *idle) {
    if (!ahead)
        return idle;
    if (ahead->current.at == ahead->current.end) {
        if (ahead->next == ahead->count)
            return idle;
        ahead->current = ahead->ranges[ahead->next++];
    }
    ahead->current.at += LOOKAHEAD_STEP_WORDS;
    return ahead->current.at - LOOKAHEAD_STEP_WORDS;
}

#endif

/* Zeroed allocations that are all released together. An arena serves one thread at a time. */
#ifndef AEGIS_BASE_ARENA_H
#define AEGIS_BASE_ARENA_H

#include <stdbool.h>
#include <stddef.h>

#include "base/status.h"

typedef struct {
    struct ArenaBlock *newest;
    struct ArenaArray *arrays; /* of arena_regrow */
    size_t bytes;              /* asked for so far, with the request that failed */
    size_t budget;             /* unless 0, allocations fail once `bytes` exceeds it */
} Arena;                       /* {0} is an empty arena */

static inline bool arena_is_over_budget(const Arena *arena) {
    return arena->budget && arena->bytes > arena->budget;
}

/* Aligned to 64 bytes. NULL when memory runs out or the size overflows; never for count 0. */
void *arena_alloc(Arena *arena, size_t count, size_t size);
void *arena_copy(Arena *arena, const void *items, size_t count, size_t size);
char *arena_format(Arena *arena, const char *format, ...) PRINTF_LIKE(2);
void arena_release(Arena *arena);

/* Returns `items`, or a longer copy, with room for item number `count`. The capacity is implied
 * by the count, so the array must only ever have grown through this call, from NULL. */
void *arena_grow(Arena *arena, void *items, size_t count, size_t size);

/* The same, for an array that may become large and has only ever grown through this call. It leaves
 * no old copy behind, so pointers into the array do not outlast it. Aligned as by malloc, and the
 * new item is not zeroed. */
void *arena_regrow(Arena *arena, void *items, size_t count, size_t size);

/* These return an out-of-memory status from the enclosing function on failure. */
#define ARENA_NEW(arena, pointer, count)                                                           \
    do {                                                                                           \
        (pointer) = arena_alloc((arena), (count), sizeof(__typeof__(*(pointer))));                 \
        if (!(pointer))                                                                            \
            return status_out_of_memory();                                                         \
    } while (0)

#define ARENA_PUSH(arena, items, count, ...)                                                       \
    do {                                                                                           \
        void *push_grown = arena_grow((arena), (items), (count), sizeof(__typeof__(*(items))));    \
        if (!push_grown)                                                                           \
            return status_out_of_memory();                                                         \
        (items) = push_grown;                                                                      \
        (items)[(count)] = (__VA_ARGS__);                                                          \
        (count)++;                                                                                 \
    } while (0)

#endif

/* The frame of a pass that builds IR. All of its memory is in an arena, so a failure can leave from
 * any depth, and pass_run returns it as a status. */
#ifndef AEGIS_COMPILER_PASS_H
#define AEGIS_COMPILER_PASS_H

#include "base/arena.h"

typedef struct Pass Pass;

MUST_USE Status pass_run(Arena *arena, void (*body)(Pass *pass, void *context), void *context);

_Noreturn void pass_fail(Pass *pass, Status status);

/* Fails the pass if `memory`, fresh from pass_arena, is NULL. */
__attribute__((returns_nonnull)) void *pass_checked(Pass *pass, void *memory);
Arena *pass_arena(Pass *pass);

#define PASS_NEW(pass, Type, count)                                                                \
    ((Type *)pass_checked((pass), arena_alloc(pass_arena(pass), (count), sizeof(Type))))

#define PASS_COPY(pass, items, count)                                                              \
    pass_checked((pass), arena_copy(pass_arena(pass), (items), (count), sizeof *(items)))

#define PASS_FORMAT(pass, ...)                                                                     \
    ((const char *)pass_checked((pass), arena_format(pass_arena(pass), __VA_ARGS__)))

/* Appends to an array that has only ever grown this way. The item must not push to it too. */
#define PASS_PUSH(pass, items, count, ...) PASS_PUSH_BY(arena_grow, pass, items, count, __VA_ARGS__)

/* `grow` is arena_grow or arena_regrow. */
#define PASS_PUSH_BY(grow, pass, items, count, ...)                                                \
    do {                                                                                           \
        (items) = pass_checked((pass), grow(pass_arena(pass), (items), (count), sizeof *(items))); \
        (items)[(count)] = (__VA_ARGS__);                                                          \
        (count)++;                                                                                 \
    } while (0)

#endif

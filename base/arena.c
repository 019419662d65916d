#include "base/arena.h"

#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "base/redzone.h"

enum {
    ALIGNMENT = 64,
    BLOCK_BYTES = 1 << 16,
    /* An arena of this size goes on in blocks of this size, on huge pages, which fault far less. */
    MAPPED_BYTES = 1 << 23,
    FIRST_CAPACITY = 4
};

struct ArenaBlock {
    struct ArenaBlock *older;
    char *next;
    size_t left;
    size_t mapped; /* its size, or 0 if it is from calloc */
};

/* An array on the heap starts with a header that leads back to the arena's record of it. */
typedef union {
    struct ArenaArray *record;
    max_align_t alignment;
} ArrayHeader;

struct ArenaArray {
    struct ArenaArray *older;
    ArrayHeader *header;
};

static struct ArenaBlock *new_block(size_t size, bool mapped) {
    if (!mapped)
        return calloc(1, size);
    void *memory = NULL;
    Status status = memory_map(size, &memory);
    if (status) {
        status_free(status);
        return NULL;
    }
    struct ArenaBlock *block = memory;
    block->mapped = size;
    return block;
}

/* A large request gets a block of its own, behind the newest, whose spare room stays in use. */
static struct ArenaBlock *add_block(Arena *arena, size_t bytes) {
    /* The leak checker neither tracks a mapping nor follows the list through one. */
    bool mapped = !REDZONE_BYTES && arena->bytes >= MAPPED_BYTES;
    size_t overhead = sizeof(struct ArenaBlock) + ALIGNMENT;
    size_t usual = mapped ? MAPPED_BYTES - overhead : BLOCK_BYTES;
    size_t room = bytes > usual / 4 ? bytes : usual;
    struct ArenaBlock *block = new_block(overhead + room, mapped);
    if (!block)
        return NULL;
    char *start = (char *)(block + 1);
    block->next = start + (-(uintptr_t)start & (ALIGNMENT - 1));
    block->left = room;
    redzone_close(start, ALIGNMENT + room);
    struct ArenaBlock **link =
        room == bytes && arena->newest ? &arena->newest->older : &arena->newest;
    block->older = *link;
    *link = block;
    return block;
}

void *arena_alloc(Arena *arena, size_t count, size_t size) {
    size_t bytes;
    if (__builtin_mul_overflow(count, size, &bytes) || bytes > SIZE_MAX / 4)
        return NULL;
    bytes = (bytes + ALIGNMENT - 1) & ~(size_t)(ALIGNMENT - 1);
    arena->bytes += bytes;
    if (arena_is_over_budget(arena))
        return NULL;
    bytes += REDZONE_BYTES;
    struct ArenaBlock *block = arena->newest;
    if (!block || block->left < bytes)
        block = add_block(arena, bytes);
    if (!block)
        return NULL;
    void *memory = block->next;
    block->next += bytes;
    block->left -= bytes;
    redzone_open(memory, count * size);
    return memory;
}

void *arena_copy(Arena *arena, const void *items, size_t count, size_t size) {
    void *copy = arena_alloc(arena, count, size);
    if (copy && count)
        memcpy(copy, items, count * size);
    return copy;
}

char *arena_format(Arena *arena, const char *format, ...) {
    char *text = NULL;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    if (length < 0)
        return NULL;
    char *copy = arena_copy(arena, text, (size_t)length + 1, 1);
    free(text);
    return copy;
}

static char *moved(Arena *arena, const void *items, size_t count, size_t capacity, size_t size) {
    char *copy = arena_alloc(arena, capacity, size);
    if (!copy)
        return NULL;
    if (items)
        memcpy(copy, items, count * size);
    redzone_close(copy + count * size, (capacity - count) * size);
    return copy;
}

static bool is_full(size_t count) {
    return count >= FIRST_CAPACITY && !(count & (count - 1));
}

void *arena_grow(Arena *arena, void *items, size_t count, size_t size) {
    char *grown = items;
    if (!items)
        grown = moved(arena, NULL, 0, FIRST_CAPACITY, size);
    else if (is_full(count))
        grown = moved(arena, items, count, 2 * count, size);
    if (grown)
        redzone_open(grown + count * size, size);
    return grown;
}

static struct ArenaArray *add_array(Arena *arena) {
    struct ArenaArray *record = arena_alloc(arena, 1, sizeof *record);
    if (record) {
        record->older = arena->arrays;
        arena->arrays = record;
    }
    return record;
}

void *arena_regrow(Arena *arena, void *items, size_t count, size_t size) {
    if (items && !is_full(count))
        return items;
    size_t more;
    if (__builtin_mul_overflow(items ? count : FIRST_CAPACITY, size, &more) || more > SIZE_MAX / 4)
        return NULL;
    struct ArenaArray *record = items ? ((ArrayHeader *)items)[-1].record : add_array(arena);
    arena->bytes += more;
    if (!record || arena_is_over_budget(arena))
        return NULL;
    ArrayHeader *header = realloc(record->header, sizeof *header + count * size + more);
    if (!header)
        return NULL;
    header->record = record;
    record->header = header;
    return header + 1;
}

void arena_release(Arena *arena) {
    for (; arena->arrays; arena->arrays = arena->arrays->older)
        free(arena->arrays->header);
    while (arena->newest) {
        struct ArenaBlock *older = arena->newest->older;
        if (arena->newest->mapped)
            memory_unmap(arena->newest, arena->newest->mapped);
        else
            free(arena->newest);
        arena->newest = older;
    }
    arena->bytes = 0;
}

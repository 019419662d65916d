/* A list of strings that can also be searched. */
#ifndef AEGIS_BASE_VOCABULARY_H
#define AEGIS_BASE_VOCABULARY_H

#include <stdint.h>

#include "base/arena.h"

enum {
    VOCABULARY_ABSENT = -1,
    VOCABULARY_MAX_ENTRIES = 1 << 24
};

typedef struct {
    const char *const *entries;
    uint32_t count;
    int32_t *slots; /* open addressing over ids, at most half full */
    uint32_t slot_count;
} Vocabulary;

/* Keeps the `entries` pointer. Of equal entries, the last is the one found. */
MUST_USE Status vocabulary_build(Arena *arena, const char *const *entries, uint32_t count,
                                 Vocabulary *vocabulary);

/* The id of `length` bytes that hold no NUL, or VOCABULARY_ABSENT. */
int32_t vocabulary_find(const Vocabulary *vocabulary, const char *text, size_t length);

#endif

#include "base/vocabulary.h"

#include <inttypes.h>
#include <sodium.h>
#include <string.h>

#include "base/integers.h"

/* The slot that holds the text, or the free one where it belongs. */
static int32_t *find_slot(const Vocabulary *vocabulary, const char *text, size_t length) {
    static const unsigned char KEY[crypto_shorthash_KEYBYTES] = {0};
    uint64_t hash;
    crypto_shorthash((unsigned char *)&hash, (const unsigned char *)text, length, KEY);
    for (;; hash++) {
        int32_t *slot = &vocabulary->slots[hash & (vocabulary->slot_count - 1)];
        if (*slot == VOCABULARY_ABSENT)
            return slot;
        const char *entry = vocabulary->entries[*slot];
        if (strncmp(entry, text, length) == 0 && !entry[length])
            return slot;
    }
}

Status vocabulary_build(Arena *arena, const char *const *entries, uint32_t count,
                        Vocabulary *vocabulary) {
    if (count > VOCABULARY_MAX_ENTRIES)
        return status_error("the vocabulary has %" PRIu32 " entries; the limit is %d", count,
                            VOCABULARY_MAX_ENTRIES);
    *vocabulary = (Vocabulary){
        .entries = entries, .count = count, .slot_count = ceil_power_of_two(2 * count)};
    ARENA_NEW(arena, vocabulary->slots, vocabulary->slot_count);
    for (uint32_t i = 0; i < vocabulary->slot_count; i++)
        vocabulary->slots[i] = VOCABULARY_ABSENT;
    for (uint32_t id = 0; id < count; id++)
        *find_slot(vocabulary, entries[id], strlen(entries[id])) = (int32_t)id;
    return STATUS_OK;
}

int32_t vocabulary_find(const Vocabulary *vocabulary, const char *text, size_t length) {
    return *find_slot(vocabulary, text, length);
}

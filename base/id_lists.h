/* Token ids as --ids takes them. */
#ifndef AEGIS_BASE_ID_LISTS_H
#define AEGIS_BASE_ID_LISTS_H

#include "base/arena.h"
#include "base/sequence.h"

typedef struct {
    const char *name; /* "--ids", or "ids.txt:12" */
    Tokens tokens;
} NamedTokens;

/* `argument` is a list such as "1, 2, 3", or else a file with one input a line: a list, or a JSON
 * object as Hugging Face's tokenizers give. There is at least one list, though it may be empty. */
MUST_USE Status id_lists_read(Arena *arena, const char *argument, NamedTokens **lists,
                              size_t *count);

#endif

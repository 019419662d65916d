/* NAME.client: all that a client needs, and none of the server's weights. */
#ifndef AEGIS_PLANS_CLIENT_FILE_H
#define AEGIS_PLANS_CLIENT_FILE_H

#include "base/arena.h"
#include "base/embedding.h"
#include "plans/plan.h"

enum {
    FINEST_ANSWER_BITS = 20
};

typedef struct {
    uint8_t id[PLAN_ID_BYTES]; /* a hash of the rest, as it is stored; goes into Plan.client_id */
    Ring ring;
    Packing packing;
    const Embedding *embedding; /* NULL when the model takes embedded input only */
    const char *const *labels;  /* none, or one for each output feature */
    uint32_t label_count;
    uint32_t noisy_bits; /* answers are rounded to multiples of 2^(this - FINEST_ANSWER_BITS) */
} ClientFile;

/* Checks the content and sets `id` from it. */
MUST_USE Status client_file_seal(ClientFile *client);

/* `client` must be sealed. */
MUST_USE Status client_file_write(const ClientFile *client, const char *path);

/* Reads and verifies. All of the result's memory belongs to `arena`. */
MUST_USE Status client_file_read(Arena *arena, const char *path, ClientFile *out);

#endif

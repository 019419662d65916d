/* A user's inputs in batches, and their answers with the model's labels. */
#ifndef AEGIS_RUNTIME_CLIENT_BATCHES_H
#define AEGIS_RUNTIME_CLIENT_BATCHES_H

#include "base/inputs.h"
#include "base/result.h"
#include "plans/client_file.h"
#include "runtime/client/client.h"

typedef struct {
    const Inputs *inputs;
    uint32_t size; /* of each batch but the last */
    uint64_t count;
} Batches;

/* Checks every input against the model, so that none is refused after the work has begun.
 * `notes`, unless NULL, hears of inputs that were cut. */
MUST_USE Status batches_open(Arena *arena, const InputOptions *options, const ClientFile *file,
                             FILE *notes, Batches *out);

MUST_USE Status batches_get(const Batches *batches, uint64_t number, Arena *arena, Sequence **texts,
                            uint32_t *text_count);

Result answer_result(const ClientFile *file, const Answer *answer);

#endif

/* A command line's inputs in batches, and their answers on standard output. */
#ifndef AEGIS_RUNTIME_CLI_BATCHES_H
#define AEGIS_RUNTIME_CLI_BATCHES_H

#include "base/inputs.h"
#include "plans/client_file.h"
#include "runtime/client/client.h"

typedef struct {
    const Inputs *inputs;
    uint32_t size; /* of each batch but the last */
    uint64_t count;
} Batches;

/* Checks every input against the model, so that none is refused after the work has begun. */
MUST_USE Status batches_open(Arena *arena, const InputOptions *options, const ClientFile *file,
                             Batches *out);

MUST_USE Status batches_get(const Batches *batches, uint64_t number, Arena *arena, Sequence **texts,
                            uint32_t *text_count);

/* Fails once standard output cannot be written. */
MUST_USE Status answers_print(const ClientFile *file, const Answer *answers, uint32_t count,
                              bool json);

#endif

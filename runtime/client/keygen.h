/* Generating the evaluation keys that a ring lists. The sparse secret lives only inside a call. */
#ifndef AEGIS_RUNTIME_CLIENT_KEYGEN_H
#define AEGIS_RUNTIME_CLIENT_KEYGEN_H

#include "runtime/client/secret.h"
#include "runtime/eval_keys.h"

/* `keys` comes from eval_keys_create. */
MUST_USE Status keygen_to_memory(const Host *host, const Secret *secret, EvalKeys *keys);

/* Holds one key in memory at a time. */
MUST_USE Status keygen_to_file(const Host *host, const Secret *secret, const char *path);

#endif

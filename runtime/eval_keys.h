/* The evaluation keys, in memory and as eval.keys. They are public. */
#ifndef AEGIS_RUNTIME_EVAL_KEYS_H
#define AEGIS_RUNTIME_EVAL_KEYS_H

#include "plans/split.h"
#include "runtime/identity.h"
#include "runtime/pairs.h"

typedef struct {
    uint64_t **words; /* [key_count], each laid out as plans/ring.h says, or NULL */
    SplitShare share; /* of each key that the words hold */
    void *memory;
    size_t bytes;
} EvalKeys; /* {0} is empty */

/* Makes room for the keys that `wanted` marks, [key_count], or with NULL for all. Destroy it even
 * after a failure. */
MUST_USE Status eval_keys_create(const Ring *ring, const bool *wanted, EvalKeys *out);
void eval_keys_destroy(EvalKeys *keys);

/* The same, for one device's share of each. Such keys can be read, but not generated. */
MUST_USE Status eval_keys_create_share(const Ring *ring, const bool *wanted, SplitShare share,
                                       EvalKeys *out);

/* The piece is of the share that the keys hold, unless they are whole. */
static inline uint64_t *eval_keys_piece(const EvalKeys *keys, uint32_t key, SharePiece piece) {
    return keys->words[key] + (keys->share.split.kind == SPLIT_NONE ? piece.whole : piece.held);
}

/* What the keys take in their file, less headers and checksums. */
uint64_t eval_keys_stored_bytes(const Ring *ring);

/* Write each of the ring's keys in order, then call writer_close. */
MUST_USE Status eval_keys_file_create(const char *path, const Ring *ring, const Identity *identity,
                                      Writer **writer);

/* Destroys the key's words. */
void eval_keys_file_write(Writer *writer, const Host *host, const KeySpec *spec, Pairs *key);

/* Refuses keys for another client file than `client_id`. */
MUST_USE Status eval_keys_file_identity(const char *path, const uint8_t client_id[PLAN_ID_BYTES],
                                        Identity *out);

/* Fills the keys that have room, from a file with the identity of the request at `request_path`. */
MUST_USE Status eval_keys_file_read(const char *path, const Host *host, const Identity *request,
                                    const char *request_path, EvalKeys *keys);

#endif

/* The client's secrets, in memory that is locked where the system allows, and wiped when freed. */
#ifndef AEGIS_RUNTIME_CLIENT_SECRET_H
#define AEGIS_RUNTIME_CLIENT_SECRET_H

#include "runtime/host.h"
#include "runtime/identity.h"

enum {
    SEAL_KEY_BYTES = 32
};

typedef struct {
    Identity identity;
    int8_t *coefficients; /* [N], each -1, 0 or 1 */
    uint8_t *seal_key;    /* [SEAL_KEY_BYTES]; hides the texts' lengths */
} Secret;                 /* {0} is empty */

/* Both need a Host to exist. Destroy the secret even after a failure. */
MUST_USE Status secret_generate(const Ring *ring, const uint8_t client_id[PLAN_ID_BYTES],
                                Secret *out);
MUST_USE Status secret_read(const char *path, const Ring *ring,
                            const uint8_t client_id[PLAN_ID_BYTES], Secret *out);
void secret_destroy(Secret *secret);

/* With mode 0600. An existing file is an error unless `replace`. */
MUST_USE Status secret_write(const Secret *secret, const Ring *ring, const char *path,
                             bool replace);

/* Room for `limbs` polynomials of N words, aligned to 64 bytes; NULL when memory runs out. */
void *secret_words_create(const Ring *ring, uint32_t limbs);
void secret_words_destroy(void *words); /* accepts NULL */

/* Writes the NTT form of `sign` (1 or -1) times N small coefficients, modulo prime `prime`. */
void secret_transform(const Host *host, uint32_t prime, const int8_t *coefficients, int sign,
                      uint64_t *words);

#endif

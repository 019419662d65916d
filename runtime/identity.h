/* Which model and which keys a file belongs to. */
#ifndef AEGIS_RUNTIME_IDENTITY_H
#define AEGIS_RUNTIME_IDENTITY_H

#include "base/container.h"
#include "plans/plan.h"

enum {
    KEY_SET_ID_BYTES = 16
};

typedef struct {
    uint8_t client[PLAN_ID_BYTES];     /* ClientFile.id */
    uint8_t key_set[KEY_SET_ID_BYTES]; /* random, drawn with the secret */
} Identity;

void identity_write(Writer *writer, const Identity *identity);

/* Refuses a file that was made for another client file than `client_id`. */
MUST_USE Status identity_read(Reader *reader, const uint8_t client_id[PLAN_ID_BYTES],
                              Identity *out);

/* Refuses another key set than that of `other`, which is described as `other_name`. */
MUST_USE Status identity_check_keys(const Identity *found, const Identity *other,
                                    const char *other_name);

#endif

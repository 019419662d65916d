/* The lengths of a batch's texts travel to the server and back, sealed with the client's key. */
#ifndef AEGIS_RUNTIME_CLIENT_LENGTHS_H
#define AEGIS_RUNTIME_CLIENT_LENGTHS_H

#include "runtime/ciphertexts.h"
#include "runtime/client/secret.h"

/* `lengths` has an entry for each text of a full batch, 0 where there is none. `number` is the
 * batch's place in its file, from 0. */
void lengths_seal(const Secret *secret, uint64_t number, const uint32_t *lengths,
                  Ciphertexts *request);
MUST_USE Status lengths_open(const Secret *secret, uint64_t number, const Ciphertexts *response,
                             uint32_t *lengths);

#endif

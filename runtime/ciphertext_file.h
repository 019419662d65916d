/* Request and response files: a header, then any number of batches. */
#ifndef AEGIS_RUNTIME_CIPHERTEXT_FILE_H
#define AEGIS_RUNTIME_CIPHERTEXT_FILE_H

#include "runtime/ciphertexts.h"
#include "runtime/identity.h"

typedef struct {
    Identity identity;
    uint64_t batch_count; /* at least 1 */
} CiphertextHeader;

/* Write each batch, then call writer_close. */
MUST_USE Status ciphertext_file_create(const char *path, Role role, const CiphertextHeader *header,
                                       Writer **writer);

/* Destroys the batch's words. */
void ciphertext_file_write(Writer *writer, const Host *host, Ciphertexts *batch);

/* Refuses the other role, and a file for another client file than `client_id`. */
MUST_USE Status ciphertext_file_open(const char *path, Role role,
                                     const uint8_t client_id[PLAN_ID_BYTES],
                                     CiphertextHeader *header, Reader **reader);

/* Fills a batch of the file's role. After a failure, ciphertext_file_close gives the details. */
MUST_USE Status ciphertext_file_read(Reader *reader, const Host *host, Ciphertexts *batch);

/* Returns the file's own error if it has one, else `status` as it is. */
MUST_USE Status ciphertext_file_close(Reader *reader, Status status);

#endif

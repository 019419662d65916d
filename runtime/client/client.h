/* From a batch of texts to a request, and from a response to answers. */
#ifndef AEGIS_RUNTIME_CLIENT_CLIENT_H
#define AEGIS_RUNTIME_CLIENT_CLIENT_H

#include "runtime/ciphertexts.h"
#include "runtime/client/secret.h"
#include "runtime/encoder.h"

/* The decrypted answer for one text. */
typedef struct {
    uint32_t rows; /* 1 for a pooled output, else the text's tokens */
    uint32_t width;
    const double *values; /* [rows][width] */
    bool overflowed;      /* a value inside the model left its range; the values are then NaN */
} Answer;

typedef struct {
    const Host *host;
    const Packing *packing;
    const Secret *secret;
    uint32_t noisy_bits; /* the client file's; 0 unless the caller sets it */
    Encoder encoder;
    double *slots;         /* a period for each response ciphertext */
    double *scratch;       /* [2 * period] */
    int64_t *coefficients; /* [N] */
    uint32_t *lengths;     /* [batch] */
} Client;

/* Keeps the pointers. */
MUST_USE Status client_create(Arena *arena, const Host *host, const Packing *packing,
                              const Secret *secret, Client *out);

/* Refuses a text that is too long, of another width, or outside the compiled range. */
MUST_USE Status client_check_text(const Packing *packing, const Sequence *text);

/* Encrypts 1 to `batch` texts that passed client_check_text, as batch `number` of a request. */
MUST_USE Status client_encrypt(Client *client, uint64_t number, const Sequence *texts,
                               uint32_t text_count, Ciphertexts *request);

/* `answers` has room for the batch's texts; their values come from `arena`. */
MUST_USE Status client_decrypt(Client *client, uint64_t number, const Ciphertexts *response,
                               Arena *arena, Answer *answers, uint32_t *text_count);

#endif

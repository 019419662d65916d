#include "runtime/client/lengths.h"

#include <inttypes.h>
#include <sodium.h>

enum {
    NONCE_BYTES = crypto_aead_xchacha20poly1305_ietf_NPUBBYTES
};

_Static_assert(SEAL_OVERHEAD_BYTES == NONCE_BYTES + crypto_aead_xchacha20poly1305_ietf_ABYTES &&
                   SEAL_KEY_BYTES == crypto_aead_xchacha20poly1305_ietf_KEYBYTES,
               "the sizes in the file formats are the cipher's");

void lengths_seal(const Secret *secret, uint64_t number, const uint32_t *lengths,
                  Ciphertexts *request) {
    uint8_t *nonce = request->sealed_lengths;
    randombytes_buf(nonce, NONCE_BYTES);
    crypto_aead_xchacha20poly1305_ietf_encrypt(nonce + NONCE_BYTES, NULL, (const uint8_t *)lengths,
                                               request->sealed_bytes - SEAL_OVERHEAD_BYTES,
                                               (const uint8_t *)&number, sizeof number, NULL, nonce,
                                               secret->seal_key);
}

Status lengths_open(const Secret *secret, uint64_t number, const Ciphertexts *response,
                    uint32_t *lengths) {
    const uint8_t *nonce = response->sealed_lengths;
    if (crypto_aead_xchacha20poly1305_ietf_decrypt(
            (uint8_t *)lengths, NULL, NULL, nonce + NONCE_BYTES,
            response->sealed_bytes - NONCE_BYTES, (const uint8_t *)&number, sizeof number, nonce,
            secret->seal_key) != 0)
        return status_error("batch %" PRIu64 " of the response was altered, moved, or made with "
                            "another secret key; run the request again",
                            number + 1);
    return STATUS_OK;
}

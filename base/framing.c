#include "base/framing.h"

#include <sodium.h>
#include <string.h>

const FormatInfo *format_info(Format format) {
    static const FormatInfo FORMATS[FORMAT_COUNT] = {
        [FORMAT_PLAN] = {"AEGISPLN", "a plan", "compile the model again"},
        [FORMAT_CLIENT] = {"AEGISCLI", "a client file", "compile the model again"},
        [FORMAT_SECRET_KEY] = {"AEGISSEC", "a secret key", "run 'aegis-client keygen' again"},
        [FORMAT_EVAL_KEYS] = {"AEGISEVK", "an evaluation key file",
                              "run 'aegis-client keygen' again"},
        [FORMAT_CIPHERTEXTS] = {"AEGISCTX", "a ciphertext file", "repeat the step that wrote it"},
        [FORMAT_CHECKPOINT] = {"AEGISCKP", "a checkpoint", "remove it to have its work done again"},
    };
    return &FORMATS[format];
}

/* Poly1305 under a public key is a fast 128-bit polynomial checksum. It detects damage, and
 * is no defence against forgery. */
void block_checksum(const uint8_t *block, size_t size, uint64_t number,
                    uint8_t checksum[CHECKSUM_BYTES]) {
    uint8_t key[crypto_onetimeauth_KEYBYTES] = "AEGIS block sums";
    memcpy(key + CHECKSUM_BYTES, &number, sizeof number);
    crypto_onetimeauth(checksum, block, size, key);
}

#include "runtime/client/secret.h"

#include <sodium.h>
#include <string.h>

#include "runtime/client/sampler.h"

enum {
    VERSION = 1
};

static Status allocate(const Ring *ring, Secret *out) {
    *out = (Secret){.coefficients = sodium_malloc(ring_degree(ring)),
                    .seal_key = sodium_malloc(SEAL_KEY_BYTES)};
    return out->coefficients && out->seal_key ? STATUS_OK : status_out_of_memory();
}

Status secret_generate(const Ring *ring, const uint8_t client_id[PLAN_ID_BYTES], Secret *out) {
    TRY(allocate(ring, out));
    memcpy(out->identity.client, client_id, PLAN_ID_BYTES);
    randombytes_buf(out->identity.key_set, KEY_SET_ID_BYTES);
    randombytes_buf(out->seal_key, SEAL_KEY_BYTES);
    sample_ternary(out->coefficients, ring_degree(ring));
    return STATUS_OK;
}

void secret_destroy(Secret *secret) {
    sodium_free(secret->coefficients);
    sodium_free(secret->seal_key);
    *secret = (Secret){0};
}

Status secret_write(const Secret *secret, const Ring *ring, const char *path, bool replace) {
    Writer *writer;
    TRY(writer_open(path, FORMAT_SECRET_KEY, VERSION,
                    OUTPUT_PRIVATE | (replace ? OUTPUT_DEFAULT : OUTPUT_NO_REPLACE), &writer));
    identity_write(writer, &secret->identity);
    write_bytes(writer, secret->seal_key, SEAL_KEY_BYTES);
    write_bytes(writer, secret->coefficients, ring_degree(ring));
    return writer_close(writer, STATUS_OK);
}

static bool is_ternary(const int8_t *coefficients, uint32_t count) {
    uint32_t excess = 0;
    for (uint32_t i = 0; i < count; i++)
        excess |= (uint32_t)(coefficients[i] * coefficients[i]) >> 1;
    return excess == 0;
}

static Status read_content(Reader *reader, const Ring *ring, const uint8_t client_id[PLAN_ID_BYTES],
                           Secret *out) {
    TRY(identity_read(reader, client_id, &out->identity));
    read_bytes(reader, out->seal_key, SEAL_KEY_BYTES);
    read_bytes(reader, out->coefficients, ring_degree(ring));
    if (!is_ternary(out->coefficients, ring_degree(ring)))
        return status_error("the secret is not ternary; make new keys with aegis-client keygen");
    return STATUS_OK;
}

Status secret_read(const char *path, const Ring *ring, const uint8_t client_id[PLAN_ID_BYTES],
                   Secret *out) {
    TRY(allocate(ring, out));
    Reader *reader;
    TRY(reader_open(path, FORMAT_SECRET_KEY, VERSION, &reader));
    return reader_close(reader, read_content(reader, ring, client_id, out));
}

/* libsodium ends an allocation on a page boundary, so its size decides its alignment. */
void *secret_words_create(const Ring *ring, uint32_t limbs) {
    return sodium_allocarray(ring_words(ring, limbs, 1), sizeof(uint64_t));
}

void secret_words_destroy(void *words) {
    sodium_free(words);
}

void secret_transform(const Host *host, uint32_t prime, const int8_t *coefficients, int sign,
                      uint64_t *words) {
    uint64_t q = host->ring->primes[prime];
    for (uint32_t i = 0, degree = ring_degree(host->ring); i < degree; i++) {
        uint64_t value = (uint64_t)(int64_t)(sign * coefficients[i]);
        words[i] = value + (q & -(value >> 63));
    }
    rns_forward(host->rns, prime, words, words);
}

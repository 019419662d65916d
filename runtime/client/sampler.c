#include "runtime/client/sampler.h"

#include <sodium.h>

enum {
    CHUNK = 1024
};

/* Entry k is 2^63 times the probability that the magnitude exceeds k. */
static const uint64_t ERROR_TAILS[SAMPLER_MAX_ERROR] = {
    0x6ffe065e4d356b98, 0x51830c10f87c934a, 0x3735817a27cb5a86, 0x22a2ae887089f77f,
    0x140caa67aafbde50, 0x0aad236f7f84412a, 0x05377dfa9e5b368b, 0x02559a69adb48003,
    0x00f47eeb445b1347, 0x005b5603a15a8b17, 0x001f1ef88510c6e6, 0x0009a9c07ef0ea30,
    0x0002bb6f66643a6b, 0x0000b3f7fb32c792, 0x00002a1e718025e8, 0x000008f639863d12,
    0x000001bba386f094, 0x0000004df0855ab6, 0x0000000c6fc2dca3, 0x00000001cd4f92e3,
    0x000000003caeda34, 0x00000000073ee89b, 0x0000000000c901cd, 0x000000000013c408,
    0x000000000001c375, 0x000000000000248b, 0x00000000000002af, 0x000000000000002e,
    0x0000000000000003,
};

/* Turns one random word into one sample, for `count` of each. */
typedef void (*Shaper)(const uint64_t *restrict random, int8_t *restrict out, size_t count,
                       void *state);

/* Stretches a fresh key from the system with ChaCha20, which is many times faster. */
static void sample(int8_t *out, size_t count, Shaper shape, void *state) {
    uint8_t key[crypto_stream_chacha20_KEYBYTES];
    uint64_t random[CHUNK];
    randombytes_buf(key, sizeof key);
    for (uint64_t done = 0; done < count; done += CHUNK) {
        crypto_stream_chacha20((uint8_t *)random, sizeof random, (const uint8_t *)&done, key);
        shape(random, out + done, count - done < CHUNK ? count - done : CHUNK, state);
    }
    sodium_memzero(key, sizeof key);
    sodium_memzero(random, sizeof random);
}

/* In [0, bound), each value with probability 1 / bound to within 2^-64. */
static uint64_t below(uint64_t random, uint64_t bound) {
    return (uint64_t)(((unsigned __int128)random * bound) >> 64);
}

/* 1 or 0, for operands below 2^63. */
static uint64_t is_less(uint64_t a, uint64_t b) {
    return (a - b) >> 63;
}

static int8_t with_sign(uint64_t magnitude, uint64_t negative) {
    return (int8_t)((magnitude ^ -negative) + negative);
}

static void shape_ternary(const uint64_t *restrict random, int8_t *restrict out, size_t count,
                          void *state) {
    (void)state;
    for (size_t i = 0; i < count; i++)
        out[i] = (int8_t)((int)below(random[i], 3) - 1);
}

typedef struct {
    uint64_t places, weight; /* still to come */
} SparseState;

/* Selection sampling: each place is taken with probability weight / places. */
static void shape_sparse(const uint64_t *restrict random, int8_t *restrict out, size_t count,
                         void *state) {
    SparseState *left = state;
    for (size_t i = 0; i < count; i++) {
        uint64_t draw = below(random[i], 2 * left->places--);
        uint64_t taken = is_less(draw >> 1, left->weight);
        left->weight -= taken;
        out[i] = with_sign(taken, draw & 1);
    }
}

static void shape_error(const uint64_t *restrict random, int8_t *restrict out, size_t count,
                        void *state) {
    (void)state;
    for (size_t i = 0; i < count; i++) {
        uint64_t magnitude = 0;
#pragma GCC unroll 32
        for (size_t k = 0; k < SAMPLER_MAX_ERROR; k++)
            magnitude += is_less(random[i] >> 1, ERROR_TAILS[k]);
        out[i] = with_sign(magnitude, random[i] & 1);
    }
}

void sample_ternary(int8_t *out, size_t count) {
    sample(out, count, shape_ternary, NULL);
}

void sample_sparse(int8_t *out, size_t count, size_t weight) {
    SparseState left = {count, weight};
    sample(out, count, shape_sparse, &left);
}

void sample_error(int8_t *out, size_t count) {
    sample(out, count, shape_error, NULL);
}

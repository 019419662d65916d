/* Where a client's values go in the slots, and where its answer comes from. */
#ifndef AEGIS_PLANS_PACKING_H
#define AEGIS_PLANS_PACKING_H

#include <stdbool.h>
#include <stdint.h>

#include "base/sequence.h"
#include "plans/ring.h"

enum {
    PACKING_MAX_INPUTS = 256
};

/* Position p of token t of a tile, for text b of the batch, is slot (t * batch + b) * s_tok + p.
 * These tile_tokens * batch * s_tok slots repeat to fill the ring. All three are powers of two. */
typedef struct {
    uint32_t tokens; /* the longest input */
    uint32_t tile_tokens, tiles;
    uint32_t batch;
    uint32_t s_tok;
} TokenLayout;

/* A tensor takes `groups` ciphertexts a tile. */
typedef struct {
    uint32_t width, groups;
    const int32_t *feature; /* [groups][s_tok]: the feature at each position, or -1 */
} FeatureLayout;

/* Missing texts of a batch are copies of its first. */
typedef enum {
    /* Ciphertext tile * groups + group. Padding repeats the text's first token, so it stays inside
     * every calibrated range; spare positions are 0. */
    INPUT_FEATURES = 0,
    /* Attention's padding mask. With R = ceil(tile_tokens / span), ciphertext tile * R + r is 1 at
     * token t and position p when d = r * span + p / (s_tok / span) is below tile_tokens and token
     * tile * tile_tokens + (t + d) % tile_tokens is in the text; else 0. */
    INPUT_KEY_MASK = 1,
    /* A ciphertext a tile, the same at every position of a token: 1 for the first token, else 0. */
    INPUT_FIRST_WEIGHTS = 2,
    /* Likewise: 1 / length for the text's tokens, else 0. */
    INPUT_MEAN_WEIGHTS = 3,
    /* A ciphertext a tile: the natural logarithm of the text's length, everywhere. */
    INPUT_LOG_LENGTH = 4,
    /* As INPUT_FIRST_WEIGHTS, for the text's last token. */
    INPUT_LAST_WEIGHTS = 5,
    /* For each tile of queries, the first (tile + 1) * R ciphertexts of a key mask, in which a
     * token of the text sees itself and those before it, and padding only the first token. */
    INPUT_CAUSAL_MASK = 6,
    /* A ciphertext a tile: the natural logarithm of how many tokens each sees in a causal mask. */
    INPUT_LOG_PREFIX = 7,
    /* Laid out as INPUT_FEATURES. Feature ROTATION_PARTS * i + part is that function of the angle
     * token * base^(-i * ROTATION_PARTS / width); for padding the angle is 0. */
    INPUT_ROTATIONS = 8,
    /* As INPUT_FIRST_WEIGHTS, for each of the text's tokens. */
    INPUT_TOKEN_MASK = 9,
    INPUT_KIND_COUNT
} InputKind;

enum {
    ROTATION_COSINE = 0,
    ROTATION_SINE = 1,
    ROTATION_MINUS_SINE = 2,
    ROTATION_PARTS
};

typedef struct {
    InputKind kind;
    uint32_t count; /* ciphertexts */
    uint32_t basis;
    double scale;
    FeatureLayout features; /* INPUT_FEATURES, INPUT_ROTATIONS */
    double low, high;       /* INPUT_FEATURES: the range that the plan was compiled for */
    uint32_t span;          /* a mask: a power of two, at most s_tok */
    double base;            /* INPUT_ROTATIONS: above 1 */
} PackedInput;

/* Ciphertext tile * groups + group; a pooled output has one tile, and is read from its token 0. */
typedef struct {
    bool pooled;
    uint32_t basis;
    double scale;
    FeatureLayout features;
    /* Signs that a value has left its range, each absent if 0. One is an answer larger than
     * `limit` in magnitude. The other is the alarm, a last ciphertext over the same basis: a slot
     * of the text that is outside [-1, 1] at `alarm_scale`. */
    double limit, alarm_scale;
} PackedOutput;

/* A request is the ciphertexts of every input, in order. */
typedef struct {
    TokenLayout layout;
    PackedInput *inputs;
    uint32_t input_count;
    PackedOutput output;
} Packing;

static inline bool input_has_features(InputKind kind) {
    return kind == INPUT_FEATURES || kind == INPUT_ROTATIONS;
}

static inline bool input_is_mask(InputKind kind) {
    return kind == INPUT_KEY_MASK || kind == INPUT_CAUSAL_MASK;
}

static inline uint32_t layout_period(const TokenLayout *layout) {
    return layout->tile_tokens * layout->batch * layout->s_tok;
}

/* Writes one period of ciphertext `index` of `input`, for 1 to `batch` texts that fit. */
void packing_fill(const TokenLayout *layout, const PackedInput *input, uint32_t index,
                  const Sequence *texts, uint32_t text_count, double *slots);

/* The ciphertexts of a response, with any alarm. */
uint32_t packing_output_count(const Packing *packing);

/* Reads text `text` into out[rows][width] from slots[packing_output_count][period]. `rows` is 1
 * for a pooled output, else at most layout.tokens. */
void packing_read(const Packing *packing, const double *slots, uint32_t text, uint32_t rows,
                  double *out);

/* Whether those slots, and the `rows` that were read from them, show an overflow in the text. */
bool packing_overflowed(const Packing *packing, const double *slots, uint32_t text, uint32_t rows,
                        const double *answer);

/* Checks that `map`, of `count` positions, holds only -1 and features below `width`. */
MUST_USE Status feature_map_verify(const int32_t *map, uint64_t count, uint32_t width);

/* The features of an embedded token. */
uint32_t packing_input_width(const Packing *packing);

/* The ciphertexts of a request. */
uint32_t packing_input_count(const Packing *packing);

/* The input that request ciphertext `index` belongs to, and its number there; NULL past the end. */
const PackedInput *packing_locate(const Packing *packing, uint32_t index, uint32_t *within);

/* Checks every rule of this header; the functions above assume that they hold. */
MUST_USE Status packing_verify(const Packing *packing, const Ring *ring);

#endif

/* A split plan cuts every ciphertext, key and plaintext among its devices, which all run one
 * program. Instructions name whole bases; an operand is the running device's share of its value,
 * packed, in room that is enough for any device's. */
#ifndef AEGIS_PLANS_SPLIT_H
#define AEGIS_PLANS_SPLIT_H

#include "plans/ring.h"

enum {
    SPLIT_LOG_ROWS = 4,
    SPLIT_ROWS = 1 << SPLIT_LOG_ROWS, /* a limb is a matrix of this many rows */
    SPLIT_TILE_COLUMNS = 16,          /* columns are dealt this many at a time */
    SPLIT_PITCH_UNIT = 256            /* words; a GPU's block takes this many */
};

/* Stored in files: only append. */
typedef enum {
    SPLIT_NONE = 0,
    SPLIT_LIMBS = 1,       /* device d holds the limbs of the primes i with i mod devices = d */
    SPLIT_COEFFICIENTS = 2 /* each holds a run of the rows of every limb */
} SplitKind;

typedef struct {
    SplitKind kind;
    uint32_t devices; /* 0 for SPLIT_NONE, and otherwise at least 2 */
} PlanSplit;

/* What one device holds. {0} is everything. */
typedef struct {
    PlanSplit split;
    uint32_t rank;
} SplitShare;

typedef struct {
    uint32_t first, count;
} SplitRange;

/* Such as "limb". */
const char *split_kind_name(SplitKind kind);

/* Beyond this, some device would hold nothing. */
uint32_t split_most_devices(SplitKind kind, const Ring *ring);

static inline bool share_holds(SplitShare share, uint32_t prime) {
    return share.split.kind != SPLIT_LIMBS || prime % share.split.devices == share.rank;
}

/* May be empty. */
Basis share_basis(SplitShare share, const Basis *basis);

/* The rows that a device holds of each of its limbs, and the columns that it takes in a lift. */
SplitRange share_rows(SplitShare share);
SplitRange share_columns(SplitShare share, const Ring *ring);

/* For SPLIT_COEFFICIENTS. */
uint32_t split_row_owner(PlanSplit split, uint32_t row);

static inline uint32_t split_row_words(const Ring *ring) {
    return ring_degree(ring) / SPLIT_ROWS;
}

/* The words from one poly of a limb to the next. */
uint32_t split_pitch(PlanSplit split, const Ring *ring);

/* The room for a share of `polys` polynomials. */
uint64_t split_words(PlanSplit split, const Ring *ring, const Basis *basis, uint32_t polys);

/* And for a polynomial's digits over the extended basis. */
uint64_t split_digit_words(PlanSplit split, const Ring *ring, const Gadget *gadget,
                           const Basis *basis);

/* A word of a plaintext serves 2^shift words of a limb: at most a row, where rows are dealt. So a
 * limb of a plaintext has room for split_pitch >> shift words. */
uint32_t split_plaintext_shift(PlanSplit split, const Ring *ring, uint32_t period);

/* A device holds its share of each limb and digit of a key; of a KEY_ROTATE_DEALT, every limb of
 * its own digits. */
uint64_t share_key_words(SplitShare share, const Ring *ring, const KeySpec *key);

/* A run of words, and where it starts in a whole value and in a share of it. */
typedef struct {
    uint64_t whole, held, words;
} SharePiece;

typedef struct {
    SplitShare share;
    const Ring *ring;
    Basis limbs;
    uint32_t digit_count;
    bool dealt;
    bool own_digits[RING_MAX_PRIMES]; /* if dealt */
    uint32_t next_poly;
    uint64_t next_held;
} PieceCursor;

/* Visit a share's pieces in order; {0} has one.
 *
 *     SharePiece piece;
 *     for (PieceCursor c = pieces_of_key(share, ring, key); pieces_next(&c, &piece);) */
PieceCursor pieces_of_ciphertext(SplitShare share, const Ring *ring, const Basis *basis);
PieceCursor pieces_of_key(SplitShare share, const Ring *ring, const KeySpec *key);
bool pieces_next(PieceCursor *cursor, SharePiece *out);

#endif

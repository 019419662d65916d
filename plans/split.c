#include "plans/split.h"

#include <stddef.h>

#include "base/integers.h"

const char *split_kind_name(SplitKind kind) {
    return kind == SPLIT_LIMBS ? "limb" : "coefficient";
}

uint32_t split_most_devices(SplitKind kind, const Ring *ring) {
    return kind == SPLIT_LIMBS ? ring->prime_count : SPLIT_ROWS;
}

Basis share_basis(SplitShare share, const Basis *basis) {
    if (share.split.kind != SPLIT_LIMBS)
        return *basis;
    Basis held = {0};
    for (uint32_t limb = 0; limb < basis->count; limb++)
        if (share_holds(share, basis->primes[limb]))
            held.primes[held.count++] = basis->primes[limb];
    return held;
}

static SplitRange share_of(SplitShare share, uint32_t count) {
    if (share.split.kind != SPLIT_COEFFICIENTS)
        return (SplitRange){0, count};
    uint32_t first = count * share.rank / share.split.devices;
    return (SplitRange){first, count * (share.rank + 1) / share.split.devices - first};
}

SplitRange share_rows(SplitShare share) {
    return share_of(share, SPLIT_ROWS);
}

SplitRange share_columns(SplitShare share, const Ring *ring) {
    SplitRange tiles = share_of(share, split_row_words(ring) / SPLIT_TILE_COLUMNS);
    return (SplitRange){tiles.first * SPLIT_TILE_COLUMNS, tiles.count * SPLIT_TILE_COLUMNS};
}

uint32_t split_row_owner(PlanSplit split, uint32_t row) {
    return ((row + 1) * split.devices - 1) / SPLIT_ROWS;
}

uint32_t split_pitch(PlanSplit split, const Ring *ring) {
    if (split.kind != SPLIT_COEFFICIENTS)
        return ring_degree(ring);
    uint32_t words = ceil_div(SPLIT_ROWS, split.devices) * split_row_words(ring);
    return ceil_div(words, SPLIT_PITCH_UNIT) * SPLIT_PITCH_UNIT;
}

static uint32_t most_limbs(PlanSplit split, const Basis *basis) {
    if (split.kind != SPLIT_LIMBS)
        return basis->count;
    uint8_t held[RING_MAX_PRIMES] = {0};
    uint32_t most = 0;
    for (uint32_t limb = 0; limb < basis->count; limb++)
        most = max_u32(most, ++held[basis->primes[limb] % split.devices]);
    return most;
}

uint64_t split_words(PlanSplit split, const Ring *ring, const Basis *basis, uint32_t polys) {
    return (uint64_t)most_limbs(split, basis) * polys * split_pitch(split, ring);
}

uint64_t split_digit_words(PlanSplit split, const Ring *ring, const Gadget *gadget,
                           const Basis *basis) {
    Basis extended = basis_extended(basis, gadget);
    return split_words(split, ring, &extended, basis_digits(basis, gadget, NULL));
}

uint32_t split_plaintext_shift(PlanSplit split, const Ring *ring, uint32_t period) {
    uint32_t log_size = ceil_log2(period) + 1;
    return ring->log_n - max_u32(log_size, split.kind == SPLIT_COEFFICIENTS ? SPLIT_LOG_ROWS : 0);
}

uint64_t share_key_words(SplitShare share, const Ring *ring, const KeySpec *key) {
    const Gadget *gadget = &ring->gadgets[key->gadget];
    const Basis *basis = &ring->bases[key->basis];
    Basis limbs = basis_extended(basis, gadget);
    if (key->kind == KEY_ROTATE_DEALT && share.split.kind == SPLIT_LIMBS) {
        Basis own = share_basis(share, basis);
        return ring_words(ring, limbs.count, 2 * basis_digits(&own, gadget, NULL));
    }
    return (uint64_t)share_basis(share, &limbs).count * 2 * key_digits(ring, key, NULL) *
           split_pitch(share.split, ring);
}

PieceCursor pieces_of_ciphertext(SplitShare share, const Ring *ring, const Basis *basis) {
    return (PieceCursor){.share = share, .ring = ring, .limbs = *basis, .digit_count = 1};
}

PieceCursor pieces_of_key(SplitShare share, const Ring *ring, const KeySpec *key) {
    const Basis *basis = &ring->bases[key->basis];
    Basis limbs = basis_extended(basis, &ring->gadgets[key->gadget]);
    PieceCursor cursor = pieces_of_ciphertext(share, ring, &limbs);
    uint8_t digit_of[RING_MAX_PRIMES];
    cursor.digit_count = key_digits(ring, key, digit_of);
    cursor.dealt = key->kind == KEY_ROTATE_DEALT;
    for (uint32_t limb = 0; limb < basis->count; limb++)
        cursor.own_digits[digit_of[limb]] = share_holds(share, basis->primes[limb]);
    return cursor;
}

static bool holds_poly(const PieceCursor *cursor, uint32_t poly) {
    uint32_t pair = poly / 2;
    if (cursor->dealt)
        return cursor->own_digits[pair % cursor->digit_count];
    return share_holds(cursor->share, cursor->limbs.primes[pair / cursor->digit_count]);
}

bool pieces_next(PieceCursor *cursor, SharePiece *out) {
    const Ring *ring = cursor->ring;
    SplitRange rows = share_rows(cursor->share);
    uint64_t row_words = split_row_words(ring);
    *out = (SharePiece){0};
    for (; cursor->next_poly < 2 * cursor->limbs.count * cursor->digit_count; cursor->next_poly++) {
        if (!holds_poly(cursor, cursor->next_poly))
            continue;
        uint64_t whole = ring_words(ring, cursor->next_poly, 1) + rows.first * row_words;
        if (!out->words)
            *out = (SharePiece){whole, cursor->next_held, 0};
        if (whole != out->whole + out->words)
            break;
        out->words += rows.count * row_words;
        cursor->next_held += split_pitch(cursor->share.split, ring);
    }
    return out->words > 0;
}

#include "plans/ring.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

Basis basis_prefix(uint32_t count) {
    Basis basis = {.count = count};
    for (uint32_t limb = 0; limb < count; limb++)
        basis.primes[limb] = (uint8_t)limb;
    return basis;
}

Basis basis_extended(const Basis *basis, const Gadget *gadget) {
    Basis extended = *basis;
    for (uint32_t i = 0; i < gadget->special_count; i++)
        extended.primes[extended.count++] = (uint8_t)(gadget->special_first + i);
    return extended;
}

int basis_position(const Basis *basis, uint32_t prime) {
    if (prime < basis->count && basis->primes[prime] == prime)
        return (int)prime;
    for (uint32_t limb = 0; limb < basis->count; limb++)
        if (basis->primes[limb] == prime)
            return (int)limb;
    return -1;
}

bool basis_equal(const Basis *a, const Basis *b) {
    return a->count == b->count && basis_is_prefix(a, b);
}

bool basis_is_prefix(const Basis *part, const Basis *whole) {
    return part->count <= whole->count && memcmp(part->primes, whole->primes, part->count) == 0;
}

bool basis_is_subset(const Basis *part, const Basis *whole) {
    uint32_t found = 0;
    for (uint32_t limb = 0; limb < whole->count && found < part->count; limb++)
        found += whole->primes[limb] == part->primes[found];
    return found == part->count;
}

double basis_log2(const Ring *ring, const Basis *basis) {
    double bits = 0;
    for (uint32_t limb = 0; limb < basis->count; limb++)
        bits += log2((double)ring->primes[basis->primes[limb]]);
    return bits;
}

uint32_t basis_digits(const Basis *basis, const Gadget *gadget, DigitSpan *spans) {
    uint32_t count = 0, limb = 0;
    for (uint32_t digit = 0; digit < gadget->digit_count; digit++) {
        uint32_t first = limb;
        while (limb < basis->count && basis->primes[limb] < gadget->digit_end[digit])
            limb++;
        if (limb == first)
            continue;
        if (spans)
            spans[count] = (DigitSpan){.digit = digit, .first = first, .count = limb - first};
        count++;
    }
    return count;
}

bool gadget_covers(const Gadget *gadget, const Basis *basis) {
    return basis->primes[basis->count - 1] < gadget->digit_end[gadget->digit_count - 1];
}

uint32_t key_digits(const Ring *ring, const KeySpec *key, uint8_t *digit_of) {
    const Basis *basis = &ring->bases[key->basis];
    DigitSpan spans[RING_MAX_PRIMES];
    uint32_t span_count = basis_digits(basis, &ring->gadgets[key->gadget], spans), count = 0;
    uint32_t ways = key->kind == KEY_ROTATE_DEALT ? ring->dealt_ways : 1;
    for (const DigitSpan *span = spans; span < spans + span_count; span++)
        for (uint32_t way = 0; way < ways; way++) {
            bool met = false;
            for (uint32_t limb = span->first; limb < span->first + span->count; limb++) {
                bool holds = basis->primes[limb] % ways == way;
                if (holds && digit_of)
                    digit_of[limb] = (uint8_t)count;
                met |= holds;
            }
            count += met;
        }
    return count;
}

uint64_t key_words(const Ring *ring, const KeySpec *key) {
    uint32_t limbs = ring->bases[key->basis].count + ring->gadgets[key->gadget].special_count;
    return ring_words(ring, limbs, 2 * key_digits(ring, key, NULL));
}

uint64_t ring_key_bytes(const Ring *ring) {
    uint64_t words = 0;
    for (uint32_t i = 0; i < ring->key_count; i++)
        words += key_words(ring, &ring->keys[i]);
    return words * sizeof(uint64_t);
}

uint32_t key_galois_element(const Ring *ring, const KeySpec *key) {
    uint32_t mask = 2 * ring_degree(ring) - 1;
    if (key->kind == KEY_CONJUGATE)
        return mask;
    uint32_t element = 1, power = 5;
    for (uint32_t step = key_kind_rotates(key->kind) ? key->step : 0; step; step >>= 1) {
        if (step & 1)
            element *= power;
        power *= power;
    }
    return element & mask;
}

KeyName key_name(const Ring *ring, const KeySpec *key) {
    static const char *const purposes[] = {
        [KEY_RELINEARIZE] = "relinearization",
        [KEY_ROTATE] = "rotation",
        [KEY_CONJUGATE] = "conjugation",
        [KEY_TO_SPARSE] = "switch to the sparse secret",
        [KEY_FROM_SPARSE] = "switch from the sparse secret",
        [KEY_ROTATE_DEALT] = "dealt rotation",
        [KEY_ROTATE_FROM_SPARSE] = "rotation from the sparse secret",
    };
    char step[16] = "";
    if (key_kind_rotates(key->kind)) {
        int slots = (int)(ring_degree(ring) / 2), left = (int)key->step;
        snprintf(step, sizeof step, " by %d", left > slots / 2 ? left - slots : left);
    }
    uint32_t limbs = ring->bases[key->basis].count;
    KeyName name;
    snprintf(name.text, sizeof name.text, "%s%s at %u limb%s", purposes[key->kind], step, limbs,
             limbs == 1 ? "" : "s");
    return name;
}

#include "runtime/key_places.h"

KeyPlaces key_places(SplitShare stored, const Ring *ring, const KeySpec *key,
                     const LiftShare *lift) {
    const Basis *basis = &ring->bases[key->basis];
    Basis limbs = basis_extended(basis, &ring->gadgets[key->gadget]);
    bool dealt = key->kind == KEY_ROTATE_DEALT;
    if (!dealt)
        limbs = share_basis(stored, &limbs);
    KeyPlaces places = {0};
    for (uint32_t limb = 0; limb < lift->held.limbs.count; limb++)
        places.limbs[limb] = (uint8_t)basis_position(&limbs, lift->held.limbs.primes[limb]);

    uint8_t digit_of[RING_MAX_PRIMES], stored_before[RING_MAX_PRIMES + 1] = {0};
    uint32_t count = key_digits(ring, key, digit_of);
    for (uint32_t limb = 0; limb < basis->count; limb++)
        stored_before[digit_of[limb] + 1] = !dealt || share_holds(stored, basis->primes[limb]);
    for (uint32_t digit = 0; digit < count; digit++)
        stored_before[digit + 1] += stored_before[digit];
    places.digit_count = stored_before[count];
    for (uint32_t span = 0; span < lift->whole.span_count; span++) {
        uint32_t prime = lift->whole.limbs.primes[lift->whole.spans[span].first];
        places.digits[span] = stored_before[digit_of[basis_position(basis, prime)]];
    }
    return places;
}

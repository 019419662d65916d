/* Finding a key's words, which may have more limbs and digits than one use of it needs. */
#ifndef AEGIS_RUNTIME_KEY_PLACES_H
#define AEGIS_RUNTIME_KEY_PLACES_H

#include "plans/lifts.h"

/* The key is [limb][digit_count][2] polys. */
typedef struct {
    uint32_t digit_count;
    uint8_t limbs[RING_MAX_PRIMES];  /* by held limb of the lift */
    uint8_t digits[RING_MAX_PRIMES]; /* by span */
} KeyPlaces;

/* `stored` is the share that the words hold: the device's own, or {0}. */
KeyPlaces key_places(SplitShare stored, const Ring *ring, const KeySpec *key,
                     const LiftShare *lift);

#endif

#include <inttypes.h>

#include "plans/primes.h"
#include "plans/ring.h"

enum {
    MAX_KEYS = 1 << 20, /* keeps their total size within 64 bits */
    /* A back end sizes its scratch memory by trying each basis with each gadget. */
    MAX_BASES = 1 << 16,
    MAX_GADGETS = 1 << 8
};

static Status verify_primes(const Ring *ring) {
    if (ring->prime_count < 1 || ring->prime_count > RING_MAX_PRIMES)
        return status_error("there are %u primes; expected 1 to %d", ring->prime_count,
                            RING_MAX_PRIMES);
    for (uint32_t i = 0; i < ring->prime_count; i++) {
        if (!prime_suits_ring(ring->primes[i], ring->log_n))
            return status_error("modulus %u (%" PRIu64 ") is not a prime that is 1 mod 2N and "
                                "below 2^%d",
                                i, ring->primes[i], RING_MAX_PRIME_BITS);
        for (uint32_t j = 0; j < i; j++)
            if (ring->primes[j] == ring->primes[i])
                return status_error("primes %u and %u are equal", j, i);
    }
    return STATUS_OK;
}

static Status verify_basis(const Ring *ring, const Basis *basis) {
    if (basis->count < 1 || basis->count > ring->prime_count)
        return status_error("has %u limbs; expected 1 to %u", basis->count, ring->prime_count);
    for (uint32_t limb = 1; limb < basis->count; limb++)
        if (basis->primes[limb] <= basis->primes[limb - 1])
            return status_error("its primes do not ascend");
    if (basis->primes[basis->count - 1] >= ring->prime_count)
        return status_error("prime %u does not exist", basis->primes[basis->count - 1]);
    return STATUS_OK;
}

static Status verify_gadget(const Ring *ring, const Gadget *gadget) {
    if (gadget->special_count < 1 ||
        (uint64_t)gadget->special_first + gadget->special_count > ring->prime_count)
        return status_error("its special primes are not among the ring's");
    if (gadget->digit_count < 1 || gadget->digit_count > RING_MAX_PRIMES)
        return status_error("has %u digits; expected 1 to %d", gadget->digit_count,
                            RING_MAX_PRIMES);
    uint32_t end = 0;
    for (uint32_t digit = 0; digit < gadget->digit_count; digit++) {
        if (gadget->digit_end[digit] <= end)
            return status_error("digit %u is empty", digit);
        end = gadget->digit_end[digit];
    }
    if (end > gadget->special_first)
        return status_error("its special primes must lie above every digit");
    return STATUS_OK;
}

static Status verify_key(const Ring *ring, const KeySpec *key) {
    if ((uint32_t)key->kind >= KEY_KIND_COUNT)
        return status_error("unknown kind %u", (uint32_t)key->kind);
    if (key->kind == KEY_ROTATE_DEALT && (ring->dealt_ways < 2 || ring->dealt_ways > RING_MAX_WAYS))
        return status_error("its digits are dealt %u ways; expected 2 to %d", ring->dealt_ways,
                            RING_MAX_WAYS);
    bool rotates = key_kind_rotates(key->kind);
    if (rotates ? key->step < 1 || key->step >= ring_degree(ring) / 2 : key->step != 0)
        return status_error("step %u is out of range: a rotation's is in [1, N/2), any other 0",
                            key->step);
    if (key->gadget >= ring->gadget_count)
        return status_error("gadget %u does not exist", key->gadget);
    if (key->basis >= ring->basis_count)
        return status_error("basis %u does not exist", key->basis);
    if (!gadget_covers(&ring->gadgets[key->gadget], &ring->bases[key->basis]))
        return status_error("the digits of gadget %u do not cover basis %u", key->gadget,
                            key->basis);
    if ((key->kind == KEY_TO_SPARSE || key_kind_leaves_sparse(key->kind)) && !ring->sparse_weight)
        return status_error("needs a sparse secret, but its weight is 0");
    return STATUS_OK;
}

static Status verify_count(uint32_t count, const char *what, uint32_t most) {
    return count > most ? status_error("there are %u %s; the limit is %u", count, what, most)
                        : STATUS_OK;
}

Status ring_verify(const Ring *ring) {
    if (ring->log_n < RING_MIN_LOG_N || ring->log_n > RING_MAX_LOG_N)
        return status_error("log_n is %u; expected %d to %d", ring->log_n, RING_MIN_LOG_N,
                            RING_MAX_LOG_N);
    TRY(verify_primes(ring));
    if (ring->sparse_weight > ring_degree(ring))
        return status_error("the sparse secret's weight, %u, exceeds N", ring->sparse_weight);
    TRY(verify_count(ring->key_count, "keys", MAX_KEYS));
    TRY(verify_count(ring->basis_count, "bases", MAX_BASES));
    TRY(verify_count(ring->gadget_count, "gadgets", MAX_GADGETS));
    for (uint32_t i = 0; i < ring->basis_count; i++)
        TRY(status_context(verify_basis(ring, &ring->bases[i]), "basis %u", i));
    for (uint32_t i = 0; i < ring->gadget_count; i++)
        TRY(status_context(verify_gadget(ring, &ring->gadgets[i]), "gadget %u", i));
    for (uint32_t i = 0; i < ring->key_count; i++)
        TRY(status_context(verify_key(ring, &ring->keys[i]), "key %u", i));
    return STATUS_OK;
}

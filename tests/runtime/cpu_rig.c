#include "tests/runtime/cpu_rig.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/integers.h"
#include "kernels/kernels.h"
#include "plans/primes.h"
#include "tests/support/check.h"

static void make_ring(Rig *rig, uint32_t log_n) {
    const uint32_t bits[] = {40, 29, 36, 36, 36, 50, 50, 44, 44, 50, 50, 50};
    Ring *ring = &rig->ring;
    *ring = (Ring){.name = "test",
                   .log_n = log_n,
                   .bases = rig->bases,
                   .basis_count = RIG_BASES,
                   .gadgets = rig->gadgets,
                   .gadget_count = RIG_GADGETS};
    for (uint32_t i = 0; i < COUNT_OF(bits); i++, ring->prime_count++)
        ring->primes[i] = prime_nearest_unused(ring, bits[i], bits[i] < 50 && i % 2);
    rig->bases[RIG_ONE] = basis_prefix(1);
    rig->bases[RIG_LOW] = basis_prefix(4);
    rig->bases[RIG_GAPPED] = (Basis){4, {0, 1, 7, 8}};
    rig->bases[RIG_FULL] = basis_prefix(9);
    rig->bases[RIG_EXTENDED] = basis_prefix(12);
    rig->gadgets[RIG_THREE_DIGITS] = (Gadget){9, 3, 3, {3, 7, 9}};
    rig->gadgets[RIG_ONE_DIGIT] = (Gadget){10, 2, 1, {9}};
    rig->gadgets[RIG_NINE_DIGITS] = (Gadget){11, 1, 9, {1, 2, 3, 4, 5, 6, 7, 8, 9}};
}

/* The most primes that a ring takes: the largest, but for the two smallest as numbers 0 and 2. */
static void stretch_ring(Rig *rig) {
    Ring *ring = &rig->ring;
    for (ring->prime_count = 0; ring->prime_count < RING_MAX_PRIMES; ring->prime_count++)
        ring->primes[ring->prime_count] = prime_nearest_unused(ring, RING_MAX_PRIME_BITS, false);
    ring->primes[0] = 12289;
    ring->primes[2] = 18433;
    rig->bases[RIG_FULL] = basis_prefix(125);
    rig->bases[RIG_EXTENDED] = basis_prefix(128);
    rig->gadgets[RIG_THREE_DIGITS] = (Gadget){125, 3, 3, {3, 7, 125}};
    rig->gadgets[RIG_ONE_DIGIT] = (Gadget){126, 2, 1, {125}};
    rig->gadgets[RIG_NINE_DIGITS] = (Gadget){127, 1, 9, {1, 2, 3, 4, 5, 6, 7, 8, 125}};
}

static void make_devices(Rig *rig) {
    const Ring *ring = &rig->ring;
    for (uint32_t i = 0; i < RIG_POOLS; i++)
        assert_ok(thread_pool_create(2 * i + 1, &rig->pools[i]));
    uint32_t count = 0;
    const KernelVariant *variants = kernel_variants(&count);
    for (uint32_t v = 0; v < count; v++) {
        if (!variants[v].supported())
            continue;
        Rns **rns = &rig->rns[rig->device_count / RIG_POOLS];
        assert_ok(rns_create(variants[v].name, ring->log_n, ring->primes, ring->prime_count, rns));
        rig->portable = *rns; /* the last */
        for (uint32_t i = 0; i < RIG_POOLS; i++)
            assert_ok(
                cpu_device_create(ring, *rns, rig->pools[i], &rig->devices[rig->device_count++]));
    }
}

static void run_on(uint32_t log_n, bool stretched, void (*check)(Rig *rig)) {
    Rig rig = {.n = (size_t)1 << log_n, .random = {log_n}};
    make_ring(&rig, log_n);
    if (stretched)
        stretch_ring(&rig);
    make_devices(&rig);
    check(&rig);
    for (uint32_t i = 0; i < rig.device_count; i++)
        cpu_device_destroy(rig.devices[i]);
    for (uint32_t i = 0; i < RIG_MAX_VARIANTS; i++)
        rns_destroy(rig.rns[i]);
    for (uint32_t i = 0; i < RIG_POOLS; i++)
        thread_pool_destroy(rig.pools[i]);
    arena_release(&rig.arena);
}

void rig_sweep(void (*check)(Rig *rig)) {
    run_on(RING_MIN_LOG_N, false, check);
    run_on(13, false, check);
}

void rig_at_the_limits(void (*check)(Rig *rig)) {
    run_on(RING_MIN_LOG_N, true, check);
}

uint64_t *rig_words(Rig *rig, size_t count) {
    uint64_t *words = arena_alloc(&rig->arena, count, sizeof *words);
    if (!words)
        abort();
    return words;
}

uint64_t *rig_residues(Rig *rig, const Basis *basis, size_t words_a_limb) {
    uint64_t *words = rig_words(rig, basis->count * words_a_limb);
    for (size_t i = 0; i < basis->count * words_a_limb; i++) {
        uint64_t q = rig->ring.primes[basis->primes[i / words_a_limb]];
        words[i] = i % 61 == 7 ? q - 1 : i % 61 == 8 ? 0 : random_below(&rig->random, q);
    }
    return words;
}

Operand rig_cipher(Rig *rig, const Basis *basis, uint32_t polys) {
    return (Operand){rig_residues(rig, basis, polys * rig->n), polys};
}

uint64_t *rig_reset(uint64_t *dst, const uint64_t *initial, size_t count) {
    return initial ? memcpy(dst, initial, count * sizeof *dst)
                   : memset(dst, 0xff, count * sizeof *dst);
}

void rig_assert_same(const Rig *rig, uint32_t device, const uint64_t *actual,
                     const uint64_t *expected, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (actual[i] != expected[i])
            fail_msg("%s, %u threads, N = %zu: word %zu is %" PRIu64 ", not %" PRIu64,
                     rns_variant(rig->rns[device / RIG_POOLS]),
                     thread_pool_size(rig->pools[device % RIG_POOLS]), rig->n, i, actual[i],
                     expected[i]);
}

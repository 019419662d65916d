/* The forward NTT of one limb, in place and so in the cache. */
#include <string.h>

#include "base/integers.h"
#include "base/memory.h"
#include "base/units.h"
#include "kernels/modular.h"
#include "kernels/rns.h"
#include "plans/primes.h"
#include "tests/bench/work/measurement.h"
#include "tests/support/random.h"

enum {
    PRIME_BITS = 50,
    CHECKED_WORDS = 64
};

static uint64_t evaluate(const uint64_t *coefficients, uint32_t count, uint64_t x, uint64_t q) {
    uint64_t value = 0;
    while (count-- > 0)
        value = (uint64_t)(((unsigned __int128)value * x + coefficients[count]) % q);
    return value;
}

/* A sample of words against their definition in plans/ring.h, and all of them by the way back. */
static Status check(const Ring *ring, const Rns *rns, const uint64_t *input, uint64_t *output) {
    uint32_t degree = ring_degree(ring);
    uint64_t q = ring->primes[0], psi = mod_smallest_root(2 * (uint64_t)degree, q);
    TestRandom random = {2};
    for (uint32_t i = 0; i < CHECKED_WORDS; i++) {
        uint32_t word = (uint32_t)random_u64(&random) & (degree - 1);
        uint64_t x = mod_pow(psi, 2 * (uint64_t)reverse_bits(word, ring->log_n) + 1, q);
        if (output[word] != evaluate(input, degree, x, q))
            return status_error("word %u of the NTT is wrong", word);
    }
    rns_inverse(rns, 0, output, output);
    if (memcmp(input, output, degree * sizeof *input) != 0)
        return status_error("the inverse NTT does not restore the input");
    return STATUS_OK;
}

/* Each run transforms the result of the one before. */
static Status time_limb(const Ring *ring, const Rns *rns, uint32_t runs, uint64_t *limb,
                        uint64_t *last_input, double *seconds) {
    TestRandom random = {1};
    for (uint32_t i = 0; i < ring_degree(ring); i++)
        limb[i] = random_below(&random, ring->primes[0]);
    for (uint32_t run = 0; run < runs; run++) {
        if (run == runs - 1)
            memcpy(last_input, limb, ring_degree(ring) * sizeof *limb);
        double start = clock_seconds();
        rns_forward(rns, 0, limb, limb);
        seconds[run] = clock_seconds() - start;
    }
    return check(ring, rns, last_input, limb);
}

Status measure_ntt(const Assignment *assignment, double *seconds, json_t *report) {
    Ring ring = {.log_n = assignment->log_n};
    ring.primes[0] = prime_nearest_unused(&ring, PRIME_BITS, false);
    Rns *rns;
    TRY(rns_create(NULL, ring.log_n, ring.primes, 1, &rns));
    json_object_set_new(report, "kernels", json_string(rns_variant(rns)));
    json_object_set_new(report, "prime_bits", json_integer(PRIME_BITS));
    size_t bytes = ring_words(&ring, 2, 1) * sizeof(uint64_t);
    void *limbs = NULL;
    Status status = memory_map(bytes, &limbs);
    if (!status)
        status = time_limb(&ring, rns, assignment->runs, limbs,
                           (uint64_t *)limbs + ring_degree(&ring), seconds);
    memory_unmap(limbs, bytes);
    rns_destroy(rns);
    return status;
}

#include "runtime/pairs.h"

#include <stdatomic.h>

#include "runtime/residues.h"

/* Pair i is limb i / digit_count of digit i % digit_count. */
typedef struct {
    const Ring *ring;
    const Pairs *pairs;
    atomic_bool unreduced;
} Job;

static uint32_t pair_count(const Pairs *pairs) {
    return pairs->basis.count * pairs->digit_count;
}

static uint32_t prime_of(const Pairs *pairs, uint32_t pair) {
    return pairs->basis.primes[pair / pairs->digit_count];
}

static uint32_t stored_polys(const Pairs *pairs) {
    return pairs->seeded ? 1 : 2;
}

static uint64_t *words_of(const Ring *ring, const Pairs *pairs, uint32_t pair, uint32_t poly) {
    return pairs->words + ring_words(ring, 2 * pair + poly, 1);
}

Pairs pairs_of_key(const Ring *ring, const KeySpec *key, uint64_t *words) {
    const Basis *basis = &ring->bases[key->basis];
    const Gadget *gadget = &ring->gadgets[key->gadget];
    return (Pairs){.basis = basis_extended(basis, gadget),
                   .digit_count = key_digits(ring, key, NULL),
                   .words = words,
                   .seeded = true};
}

uint64_t pairs_stored_bytes(const Ring *ring, const Pairs *pairs) {
    uint64_t bytes = pairs->seeded ? sizeof(Seed) : 0;
    for (uint32_t pair = 0; pair < pair_count(pairs); pair++)
        bytes += stored_polys(pairs) * residues_bytes(ring, prime_of(pairs, pair));
    return bytes;
}

static void pack_pairs(void *context, uint32_t thread, uint32_t begin, uint32_t end) {
    (void)thread;
    const Job *job = context;
    for (uint32_t pair = begin; pair < end; pair++)
        for (uint32_t poly = 0; poly < stored_polys(job->pairs); poly++) {
            uint64_t *words = words_of(job->ring, job->pairs, pair, poly);
            residues_pack(job->ring, prime_of(job->pairs, pair), words, words);
        }
}

void pairs_write(Writer *writer, const Host *host, Pairs *pairs) {
    Job job = {host->ring, pairs, false};
    thread_pool_run(host->pool, pair_count(pairs), 1, pack_pairs, &job);
    if (pairs->seeded)
        write_bytes(writer, &pairs->seed, sizeof pairs->seed);
    for (uint32_t pair = 0; pair < pair_count(pairs); pair++)
        for (uint32_t poly = 0; poly < stored_polys(pairs); poly++)
            write_bytes(writer, words_of(host->ring, pairs, pair, poly),
                        residues_bytes(host->ring, prime_of(pairs, pair)));
}

static void unpack_pairs(void *context, uint32_t thread, uint32_t begin, uint32_t end) {
    (void)thread;
    Job *job = context;
    const Pairs *pairs = job->pairs;
    for (uint32_t pair = begin; pair < end; pair++) {
        for (uint32_t poly = 0; poly < stored_polys(pairs); poly++) {
            uint64_t *words = words_of(job->ring, pairs, pair, poly);
            if (!residues_unpack(job->ring, prime_of(pairs, pair), words, words))
                atomic_store(&job->unreduced, true);
        }
        if (pairs->seeded)
            seed_expand(&pairs->seed, job->ring, prime_of(pairs, pair), pair % pairs->digit_count,
                        words_of(job->ring, pairs, pair, 1));
    }
}

void pairs_read(Reader *reader, const Host *host, Pairs *pairs) {
    if (pairs->seeded)
        read_bytes(reader, &pairs->seed, sizeof pairs->seed);
    for (uint32_t pair = 0; pair < pair_count(pairs); pair++)
        for (uint32_t poly = 0; poly < stored_polys(pairs); poly++)
            read_bytes(reader, words_of(host->ring, pairs, pair, poly),
                       residues_bytes(host->ring, prime_of(pairs, pair)));
    if (reader_failed(reader))
        return;
    Job job = {host->ring, pairs, false};
    thread_pool_run(host->pool, pair_count(pairs), 1, unpack_pairs, &job);
    if (atomic_load(&job.unreduced))
        reader_fail(reader, "a residue is not below its prime");
}

#include "runtime/cuda/ops_constants.h"

#include <stdlib.h>
#include <string.h>

#include "base/integers.h"
#include "kernels/modular.h"
#include "plans/split.h"

_Static_assert((int)RING_MAX_PRIMES == (int)JOB_MAX_LIMBS, "a job holds any basis");
_Static_assert(RING_MAX_PRIME_BITS <= 2 * SPLIT_BITS, "a residue splits in two");

/* Byte offsets in the block. */
typedef struct {
    uint64_t moduli, forward, inverse, powers_of_two, scales, conversions, weights, end;
} Layout;

PrimeSet prime_set(const Basis *basis, uint32_t first, uint32_t count) {
    PrimeSet set = {0};
    for (uint32_t limb = first; limb < first + count; limb++)
        set.bits[basis->primes[limb] / 64] |= UINT64_C(1) << basis->primes[limb] % 64;
    return set;
}

static int compare_sources(const void *a, const void *b) {
    return memcmp(&((const LiftSource *)a)->primes, &((const LiftSource *)b)->primes,
                  sizeof(PrimeSet));
}

static Status add_source(Arena *arena, Constants *constants, const Basis *basis, uint32_t first,
                         uint32_t count, uint32_t target_end) {
    ARENA_PUSH(arena, constants->sources, constants->source_count,
               (LiftSource){.primes = prime_set(basis, first, count),
                            .count = count,
                            .target_end = target_end});
    return STATUS_OK;
}

static Status add_spans(Arena *arena, Constants *constants, const Basis *basis,
                        const Gadget *gadget) {
    DigitSpan spans[RING_MAX_PRIMES];
    uint32_t count = basis_digits(basis, gadget, spans);
    for (uint32_t i = 0; i < count; i++)
        TRY(add_source(arena, constants, basis, spans[i].first, spans[i].count,
                       gadget->special_first + gadget->special_count));
    return STATUS_OK;
}

static Status add_digits(Arena *arena, Constants *constants, const Basis *basis,
                         const Gadget *gadget) {
    TRY(add_spans(arena, constants, basis, gadget));
    SplitShare way = {{SPLIT_LIMBS, constants->ring->dealt_ways}, 0};
    for (; way.rank < way.split.devices; way.rank++) {
        Basis dealt = share_basis(way, basis);
        TRY(add_spans(arena, constants, &dealt, gadget));
    }
    Basis extended = basis_extended(basis, gadget);
    return add_source(arena, constants, &extended, basis->count, gadget->special_count,
                      gadget->special_first);
}

/* A raise lifts from a prefix, and a division from the rest. */
static Status add_splits(Arena *arena, Constants *constants, const Basis *whole) {
    const Ring *ring = constants->ring;
    bool splits[RING_MAX_PRIMES + 1] = {0};
    for (uint32_t i = 0; i < ring->basis_count; i++)
        splits[ring->bases[i].count] |= basis_is_prefix(&ring->bases[i], whole);
    for (uint32_t at = 1; at < whole->count; at++) {
        if (!splits[at])
            continue;
        TRY(add_source(arena, constants, whole, 0, at, whole->primes[whole->count - 1] + 1U));
        TRY(add_source(arena, constants, whole, at, whole->count - at, whole->primes[at - 1] + 1U));
    }
    return STATUS_OK;
}

static void merge_sources(Constants *constants) {
    LiftSource *sources = constants->sources;
    if (!sources)
        return;
    qsort(sources, constants->source_count, sizeof *sources, compare_sources);
    uint32_t last = 0;
    for (uint32_t i = 1; i < constants->source_count; i++) {
        if (compare_sources(&sources[last], &sources[i]))
            sources[++last] = sources[i];
        sources[last].target_end = max_u32(sources[last].target_end, sources[i].target_end);
    }
    constants->source_count = last + 1;
}

static Status place_sources(Constants *constants) {
    for (uint32_t i = 0; i < constants->source_count; i++) {
        LiftSource *source = &constants->sources[i];
        source->scales = (uint32_t)constants->scale_count;
        source->conversions = (uint32_t)constants->conversion_count;
        source->weights = constants->weight_count;
        constants->scale_count += source->count;
        constants->conversion_count += source->target_end;
        constants->weight_count += (uint64_t)source->target_end * (source->count + 1);
    }
    if (constants->weight_count > UINT32_MAX)
        return status_error("the conversions between the plan's %u bases are too large for a GPU; "
                            "use the CPU back end",
                            constants->ring->basis_count);
    return STATUS_OK;
}

Status constants_list(Arena *arena, const Ring *ring, Constants *out) {
    *out = (Constants){.ring = ring};
    for (uint32_t i = 0; i < ring->basis_count; i++) {
        TRY(add_splits(arena, out, &ring->bases[i]));
        for (uint32_t j = 0; j < ring->gadget_count; j++)
            if (gadget_covers(&ring->gadgets[j], &ring->bases[i]))
                TRY(add_digits(arena, out, &ring->bases[i], &ring->gadgets[j]));
    }
    merge_sources(out);
    return place_sources(out);
}

const LiftSource *constants_find(const Constants *constants, const Basis *basis, uint32_t first,
                                 uint32_t count) {
    LiftSource wanted = {.primes = prime_set(basis, first, count)};
    return bsearch(&wanted, constants->sources, constants->source_count, sizeof wanted,
                   compare_sources);
}

/* The roots come first, so that their runs start on cache lines. */
static Layout layout_of(const Constants *constants) {
    const Ring *ring = constants->ring;
    uint64_t root_bytes = ring_words(ring, ring->prime_count, 1) * sizeof(Factor);
    Layout at = {.forward = 0, .inverse = root_bytes, .moduli = 2 * root_bytes};
    at.scales = at.moduli + ring->prime_count * sizeof(Modulus);
    at.conversions = at.scales + constants->scale_count * sizeof(Factor);
    at.powers_of_two = at.conversions + constants->conversion_count * sizeof(Conversion);
    at.weights = at.powers_of_two + sizeof(uint64_t) * ring->prime_count * JOB_POWERS_OF_TWO;
    at.end = at.weights + constants->weight_count * sizeof(uint64_t);
    return at;
}

uint64_t constants_bytes(const Constants *constants) {
    return layout_of(constants).end;
}

DeviceRing constants_locate(const Constants *constants, const void *block) {
    const char *bytes = block;
    Layout at = layout_of(constants);
    return (DeviceRing){.moduli = (const Modulus *)(bytes + at.moduli),
                        .forward = (const Factor *)(bytes + at.forward),
                        .inverse = (const Factor *)(bytes + at.inverse),
                        .powers_of_two = (const uint64_t *)(bytes + at.powers_of_two),
                        .scales = (const Factor *)(bytes + at.scales),
                        .conversions = (const Conversion *)(bytes + at.conversions),
                        .weights = (const uint64_t *)(bytes + at.weights),
                        .log_n = constants->ring->log_n,
                        .words = ring_degree(constants->ring),
                        .pitch = ring_degree(constants->ring)};
}

static Factor factor_of(uint64_t value, uint64_t q) {
    return (Factor){value, (uint64_t)(((unsigned __int128)value << 64) / q)};
}

static Modulus modulus_of(uint64_t q) {
    Modulus modulus = {.word = factor_of((0 - q) % q, q),
                       .q = q,
                       .ratio = UINT64_MAX / q,
                       .inverse = q,
                       .half = q / 2 - 1,
                       .reciprocal = 1.0 / (double)q};
    while (modulus.inverse * q != 1) /* Newton's step doubles the bits that are right */
        modulus.inverse *= 2 - modulus.inverse * q;
    while (0.5 + (double)modulus.half * modulus.reciprocal < 1)
        modulus.half++;
    return modulus;
}

/* Node k has root^reverse_bits(k). */
static void fill_roots(Factor *roots, uint64_t root, uint64_t q, size_t n) {
    roots[0] = factor_of(1, q);
    for (size_t done = 1; done < n; done *= 2) {
        uint64_t step = mod_pow(root, n / (2 * done), q);
        for (size_t i = 0; i < done; i++)
            roots[done + i] = factor_of(mod_mul(roots[i].value, step, q), q);
    }
}

static void fill_prime(const Ring *ring, uint32_t prime, char *block, const Layout *at) {
    uint64_t q = ring->primes[prime];
    size_t n = ring_degree(ring);
    uint64_t psi = mod_smallest_root(2 * n, q);
    ((Modulus *)(block + at->moduli))[prime] = modulus_of(q);
    fill_roots((Factor *)(block + at->forward) + prime * n, psi, q, n);
    fill_roots((Factor *)(block + at->inverse) + prime * n, mod_inverse(psi, q), q, n);
    uint64_t *powers = (uint64_t *)(block + at->powers_of_two) + (size_t)prime * JOB_POWERS_OF_TWO;
    powers[0] = 1;
    for (uint32_t i = 1; i < JOB_POWERS_OF_TWO; i++)
        powers[i] = mod_add(powers[i - 1], powers[i - 1], q);
}

/* Writes each Q / q_i mod p, from the products before and after i, and returns Q mod p. */
static uint64_t cofactors(const uint64_t *primes, uint32_t count, uint64_t p, uint64_t *out) {
    uint64_t before = 1;
    for (uint32_t i = 0; i < count; i++) {
        out[i] = before;
        before = mod_mul(before, primes[i] % p, p);
    }
    uint64_t after = 1;
    for (uint32_t i = count; i-- > 0;) {
        out[i] = mod_mul(out[i], after, p);
        after = mod_mul(after, primes[i] % p, p);
    }
    return before;
}

static void fill_conversion(const uint64_t *primes, uint32_t count, uint64_t p,
                            Conversion *conversion, uint64_t *weights) {
    uint64_t product = cofactors(primes, count, p, weights);
    conversion->product = product;
    conversion->divisor = factor_of(product ? mod_inverse(p - product, p) : 0, p);
    weights[count] = mod_negate(product, p);
    uint64_t word = (0 - p) % p;
    for (uint32_t i = 0; i <= count; i++) {
        uint64_t weight = mod_mul(weights[i], word, p);
        weights[i] = weight >> SPLIT_BITS << 32 | (weight & ((1U << SPLIT_BITS) - 1));
    }
}

static void fill_source(const Ring *ring, const LiftSource *source, char *block, const Layout *at) {
    uint64_t primes[RING_MAX_PRIMES];
    uint32_t count = 0;
    for (uint32_t prime = 0; prime < ring->prime_count; prime++)
        if (source->primes.bits[prime / 64] >> prime % 64 & 1)
            primes[count++] = ring->primes[prime];
    Factor *scales = (Factor *)(block + at->scales) + source->scales;
    for (uint32_t i = 0; i < count; i++) {
        uint64_t q = primes[i];
        uint64_t others[RING_MAX_PRIMES];
        cofactors(primes, count, q, others);
        scales[i] = factor_of(mod_inverse(mod_mul(others[i], ring_degree(ring), q), q), q);
    }
    Conversion *conversions = (Conversion *)(block + at->conversions) + source->conversions;
    for (uint32_t prime = 0; prime < source->target_end; prime++) {
        conversions[prime].weights = source->weights + (uint64_t)prime * (count + 1);
        fill_conversion(primes, count, ring->primes[prime], &conversions[prime],
                        (uint64_t *)(block + at->weights) + conversions[prime].weights);
    }
}

void constants_fill(const Constants *constants, void *block) {
    Layout at = layout_of(constants);
    for (uint32_t prime = 0; prime < constants->ring->prime_count; prime++)
        fill_prime(constants->ring, prime, block, &at);
    for (uint32_t i = 0; i < constants->source_count; i++)
        fill_source(constants->ring, &constants->sources[i], block, &at);
}

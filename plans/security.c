#include "plans/security.h"

#include <math.h>
#include <stdio.h>

#include "base/integers.h"

enum {
    FIRST_TABULATED_LOG_N = 12,
    TABULATED_RINGS = 6,
    MAX_EXACT_TERMS = 1025
};

/* The largest log2(PQ) for 128 classical bits, from N = 2^12 up. Uniform ternary secrets: Bossuat
 * et al., "Security Guidelines for Implementing Homomorphic Encryption" (ePrint 2024/463). */
static const uint32_t uniform_bounds[TABULATED_RINGS] = {106, 214, 430, 868, 1747, 3523};

/* Sparse secrets: github.com/jdumezy/sparse-key-estimate. It stops at N = 2^16, whose bound also
 * serves the next ring, as does a lighter secret's for a heavier one. */
static const struct {
    uint32_t weight;
    uint32_t bounds[TABULATED_RINGS];
} sparse_bounds[] = {
    {1024, {111, 214, 426, 854, 1714, 1714}},
    {512, {106, 209, 416, 829, 1659, 1659}},
    {192, {96, 187, 370, 739, 1481, 1481}},
    {32, {19, 37, 77, 164, 349, 349}},
};

static uint32_t bound_in(const uint32_t *row, uint32_t log_n) {
    return log_n < FIRST_TABULATED_LOG_N ? 0 : row[log_n - FIRST_TABULATED_LOG_N];
}

/* A secret with few zeros is no safer than one with a third of them, so weights past 2N/3 get no
 * bound. */
static uint32_t sparse_bound(const Ring *ring) {
    if (3 * (uint64_t)ring->sparse_weight > 2 * (uint64_t)ring_degree(ring))
        return 0;
    for (size_t i = 0; i < COUNT_OF(sparse_bounds); i++)
        if (ring->sparse_weight >= sparse_bounds[i].weight)
            return bound_in(sparse_bounds[i].bounds, ring->log_n);
    return 0;
}

static double widest_sparse_key(const Ring *ring) {
    double widest = 0;
    for (uint32_t i = 0; i < ring->key_count; i++) {
        const KeySpec *key = &ring->keys[i];
        if (key->kind != KEY_TO_SPARSE)
            continue;
        Basis extended = basis_extended(&ring->bases[key->basis], &ring->gadgets[key->gadget]);
        widest = fmax(widest, basis_log2(ring, &extended));
    }
    return widest;
}

static void describe_margin(char *text, size_t size, double bits, uint32_t bound) {
    if (bound)
        snprintf(text, size, "log PQ = %.1f %s %u", bits, bits <= bound ? "<=" : ">", bound);
    else
        snprintf(text, size, "log PQ = %.1f, with no safe size known", bits);
}

static void describe(const Ring *ring, Security *security) {
    char margin[64], sparse[128] = "";
    if (security->sparse_log_pq > 0) {
        describe_margin(margin, sizeof margin, security->sparse_log_pq,
                        security->sparse_log_pq_bound);
        snprintf(sparse, sizeof sparse, "; weight-%u bootstrap secret, %s (sparse-key-estimate)",
                 ring->sparse_weight, margin);
    }
    describe_margin(margin, sizeof margin, security->log_pq, security->log_pq_bound);
    snprintf(security->description, sizeof security->description,
             "%s: N = 2^%u, uniform ternary secret, %s (2024 security guidelines)%s",
             security->secure ? "128-bit security" : "INSECURE, below 128 bits", ring->log_n,
             margin, sparse);
}

Security security_assess(const Ring *ring) {
    Basis every_prime = basis_prefix(ring->prime_count);
    Security security = {
        .log_pq = basis_log2(ring, &every_prime),
        .log_pq_bound = bound_in(uniform_bounds, ring->log_n),
        .sparse_log_pq = widest_sparse_key(ring),
        .sparse_log_pq_bound = sparse_bound(ring),
    };
    security.secure = security.log_pq <= security.log_pq_bound &&
                      security.sparse_log_pq <= security.sparse_log_pq_bound;
    describe(ring, &security);
    return security;
}

/* P(a sum of `terms` uniforms on [0, 1] is at most x), for 0 < x <= terms / 2. The recurrence
 * F_n(x) = (x F_{n-1}(x) + (n - x) F_{n-1}(x - 1)) / n has no negative term, unlike the closed
 * form, so tiny tails keep their precision. below[k] is F_n(x - k). */
static long double irwin_hall_cdf(uint32_t terms, double x) {
    long double below[MAX_EXACT_TERMS / 2 + 2] = {0};
    uint32_t count = (uint32_t)x + 1;
    for (uint32_t k = 0; k < count; k++)
        below[k] = 1;
    for (uint32_t n = 1; n <= terms; n++)
        for (uint32_t k = 0; k < count; k++)
            if (x - k < n)
                below[k] = ((x - k) * below[k] + (n - (x - k)) * below[k + 1]) / n;
    return below[0];
}

double security_bootstrap_failure_log2(uint32_t sparse_weight, uint32_t wraps,
                                       uint32_t coefficients) {
    double terms = sparse_weight + 1.0;
    if (wraps >= terms / 2)
        return -INFINITY;
    /* Past the exact range the normal tail is close, and errs on the safe side. */
    long double one = terms <= MAX_EXACT_TERMS
                          ? 2 * irwin_hall_cdf(sparse_weight + 1, terms / 2 - wraps)
                          : erfcl(wraps / sqrtl(terms / 6));
    return (double)log2l(-expm1l(coefficients * log1pl(-fminl(one, 1))));
}

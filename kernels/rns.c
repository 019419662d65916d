#include "kernels/rns.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/integers.h"
#include "base/memory.h"
#include "kernels/modular.h"
#include "kernels/rns_tables.h"

enum {
    MIN_LOG_N = KERNEL_LOG_UNIT + LOG_LIMB_ROWS,
    MAX_LOG_N = 17, /* the kernels' bounds on growth allow no more stages */
    MAX_PRIME_BITS = 50
};

static Status check_primes(uint32_t log_n, const uint64_t *primes, uint32_t count) {
    if (log_n < MIN_LOG_N || log_n > MAX_LOG_N)
        return status_error("the ring degree is 2^%u; the kernels handle 2^%d to 2^%d", log_n,
                            MIN_LOG_N, MAX_LOG_N);
    if (count == 0)
        return status_error("the ring has no primes");
    for (uint32_t i = 0; i < count; i++) {
        uint64_t q = primes[i];
        if (q < 2 || q >> MAX_PRIME_BITS || q % (UINT64_C(2) << log_n) != 1)
            return status_error("the modulus %" PRIu64 " must be a prime below 2^%d that is 1 "
                                "modulo 2^%u",
                                q, MAX_PRIME_BITS, log_n + 1);
        for (uint32_t j = 0; j < i; j++)
            if (primes[j] == q)
                return status_error("the prime %" PRIu64 " appears twice in the ring", q);
    }
    return STATUS_OK;
}

/* Setting bit b of an index multiplies its factor by root^(N / 2^(b + 1)). */
static void fill_powers(uint64_t *factors, uint64_t root, const Prime *prime) {
    size_t n = (size_t)1 << prime->log_n;
    factors[0] = 1;
    for (size_t done = 1; done < n; done *= 2) {
        uint64_t step = mod_pow(root, n / (2 * done), prime->q);
        for (size_t i = 0; i < done; i++)
            factors[done + i] = mod_mul(factors[i], step, prime->q);
    }
}

static Status prime_init(Prime *prime, const Kernels *kernels, uint64_t q, uint32_t log_n,
                         uint64_t *factors) {
    size_t n = (size_t)1 << log_n;
    uint64_t psi = mod_smallest_root(2 * n, q);
    if (!psi)
        return status_error("the modulus %" PRIu64 " is not prime", q);
    uint64_t *forward = factors;
    uint64_t *inverse = factors + n * kernels->factor_words;
    *prime = (Prime){.q = q,
                     .bits = ceil_log2(q),
                     .log_n = log_n,
                     .reciprocal = 1.0 / (double)q,
                     .n_inverse = mod_inverse(n, q),
                     .forward = forward,
                     .inverse = inverse};
    kernels->prepare(prime);
    fill_powers(forward, psi, prime);
    fill_powers(inverse, mod_inverse(psi, q), prime);
    memcpy(prime->first_roots, forward, sizeof prime->first_roots);
    kernels->make_factors(prime, forward, n, true);
    kernels->make_factors(prime, inverse, n, false);
    return STATUS_OK;
}

static Status fill_tables(Rns *rns, const uint64_t *primes) {
    size_t count = rns->prime_count;
    size_t prime_words = ((size_t)2 * rns->kernels->factor_words) << rns->log_n;
    rns->memory_bytes = count * (prime_words + count) * sizeof(uint64_t);
    TRY(memory_map(rns->memory_bytes, &rns->memory));
    uint64_t *factors = rns->memory;
    uint64_t *inverses = factors + count * prime_words;
    rns->inverses = inverses;
    for (size_t i = 0; i < count; i++) {
        TRY(prime_init(&rns->primes[i], rns->kernels, primes[i], rns->log_n,
                       factors + i * prime_words));
        for (size_t j = 0; j < count; j++)
            inverses[i * count + j] = mod_inverse(primes[j] % primes[i], primes[i]);
    }
    return STATUS_OK;
}

Status rns_create_for(const KernelVariant *variant, uint32_t log_n, const uint64_t *primes,
                      uint32_t prime_count, Rns **out) {
    *out = NULL;
    TRY(check_primes(log_n, primes, prime_count));
    Rns *rns = calloc(1, sizeof *rns + prime_count * sizeof(Prime));
    if (!rns)
        return status_out_of_memory();
    rns->variant = variant->name;
    rns->kernels = variant->kernels;
    rns->log_n = log_n;
    rns->prime_count = prime_count;
    Status status = fill_tables(rns, primes);
    if (status)
        rns_destroy(rns);
    else
        *out = rns;
    return status;
}

Status rns_create(const char *variant, uint32_t log_n, const uint64_t *primes, uint32_t prime_count,
                  Rns **out) {
    *out = NULL;
    const char *forced = variant ? NULL : getenv("AEGIS_KERNELS");
    if (forced && *forced)
        variant = forced;
    uint32_t count = 0;
    const KernelVariant *variants = kernel_variants(&count);
    const KernelVariant *chosen = NULL;
    Status status = kernel_variant_choose(variants, count, variant, &chosen);
    if (status)
        return forced ? status_context(status, "AEGIS_KERNELS") : status;
    return rns_create_for(chosen, log_n, primes, prime_count, out);
}

void rns_destroy(Rns *rns) {
    if (!rns)
        return;
    memory_unmap(rns->memory, rns->memory_bytes);
    free(rns);
}

const char *rns_variant(const Rns *rns) {
    return rns->variant;
}

void rns_forward(const Rns *rns, uint32_t prime, uint64_t *dst, const uint64_t *src) {
    rns->kernels->forward(&rns->primes[prime], dst, src, rns->log_n);
}

void rns_inverse(const Rns *rns, uint32_t prime, uint64_t *dst, const uint64_t *src) {
    rns->kernels->inverse(&rns->primes[prime], dst, src);
}

/* For sizes below the kernels' unit. */
static void forward_short(const Prime *prime, uint64_t *dst, const int64_t *src, size_t size) {
    uint64_t q = prime->q;
    for (size_t i = 0; i < size; i++)
        dst[i] = mod_from_signed(src[i], q);
    size_t node = 1;
    for (size_t half = size / 2; half > 0; half /= 2)
        for (uint64_t *x = dst; x < dst + size; x += 2 * half, node++)
            for (size_t i = 0; i < half; i++) {
                uint64_t product = mod_mul(x[half + i], prime->first_roots[node], q);
                x[half + i] = mod_sub(x[i], product, q);
                x[i] = mod_add(x[i], product, q);
            }
}

void rns_forward_periodic(const Rns *rns, uint32_t prime, uint64_t *dst, const int64_t *src,
                          uint32_t log_size) {
    const Prime *tables = &rns->primes[prime];
    size_t size = (size_t)1 << log_size;
    if (size < KERNEL_UNIT) {
        forward_short(tables, dst, src, size);
        return;
    }
    rns->kernels->reduce_signed(tables, dst, src, size);
    rns->kernels->forward(tables, dst, dst, log_size);
}

void rns_forward_signed(const Rns *rns, uint32_t prime, uint64_t *dst, const int64_t *src) {
    rns_forward_periodic(rns, prime, dst, src, rns->log_n);
}

static void product_add(const Rns *rns, uint32_t prime, uint64_t *dst, Product product,
                        const uint64_t *addend) {
    Product products[] = {product, {.a = addend}};
    rns->kernels->sum_products(&rns->primes[prime], dst, (size_t)1 << rns->log_n, products,
                               addend ? 2 : 1);
}

void rns_multiply_add(const Rns *rns, uint32_t prime, uint64_t *dst, const uint64_t *a,
                      const uint64_t *b, const uint64_t *addend) {
    product_add(rns, prime, dst, (Product){a, b, 0}, addend);
}

void rns_scale_add(const Rns *rns, uint32_t prime, uint64_t *dst, const uint64_t *a,
                   uint64_t scalar, const uint64_t *addend) {
    product_add(rns, prime, dst, (Product){a, &scalar, SHIFT_SCALAR}, addend);
}

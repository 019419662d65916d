#include "runtime/client/rlwe.h"

#include "base/integers.h"
#include "kernels/modular.h"
#include "runtime/client/sampler.h"
#include "runtime/client/secret.h"

typedef struct {
    const Host *host;
    const int8_t *secret;
    const int64_t *message;
    const Pairs *pairs;
    int8_t *errors;    /* [digit][N] */
    uint64_t *scratch; /* [thread][N] */
} Encryption;

static void sample_errors(void *context, uint32_t thread, uint32_t begin, uint32_t end) {
    (void)thread;
    const Encryption *job = context;
    size_t piece = (size_t)1 << RING_MIN_LOG_N;
    sample_error(job->errors + begin * piece, (end - begin) * piece);
}

static void encrypt_limb(const Encryption *job, uint32_t limb, uint64_t *scratch) {
    const Host *host = job->host;
    size_t degree = ring_degree(host->ring);
    uint32_t prime = job->pairs->basis.primes[limb];
    secret_transform(host, prime, job->secret, -1, scratch);
    for (uint32_t digit = 0; digit < job->pairs->digit_count; digit++) {
        uint64_t *b = pairs_limb(host->ring, job->pairs, limb, digit);
        uint64_t *a = b + degree;
        secret_transform(host, prime, job->errors + digit * degree, 1, b);
        if (job->message) {
            rns_forward_signed(host->rns, prime, a, job->message);
            rns_scale_add(host->rns, prime, b, a, 1, b);
        }
        seed_expand(&job->pairs->seed, host->ring, prime, digit, a);
        rns_multiply_add(host->rns, prime, b, a, scratch, b);
    }
}

static void encrypt_limbs(void *context, uint32_t thread, uint32_t begin, uint32_t end) {
    const Encryption *job = context;
    for (uint32_t limb = begin; limb < end; limb++)
        encrypt_limb(job, limb, job->scratch + ring_words(job->host->ring, thread, 1));
}

Status rlwe_encrypt(const Host *host, const int8_t *secret, const int64_t *message, Pairs *pairs) {
    const Ring *ring = host->ring;
    uint32_t threads = thread_pool_size(host->pool);
    uint64_t *memory =
        secret_words_create(ring, threads + ceil_div(pairs->digit_count, sizeof(uint64_t)));
    if (!memory)
        return status_out_of_memory();
    Encryption job = {.host = host,
                      .secret = secret,
                      .message = message,
                      .pairs = pairs,
                      .errors = (int8_t *)(memory + ring_words(ring, threads, 1)),
                      .scratch = memory};
    pairs->seed = seed_random();
    thread_pool_run(host->pool, pairs->digit_count << (ring->log_n - RING_MIN_LOG_N), 4,
                    sample_errors, &job);
    thread_pool_run(host->pool, pairs->basis.count, 1, encrypt_limbs, &job);
    secret_words_destroy(memory);
    return STATUS_OK;
}

/* Garner's algorithm: limb i of each chosen coefficient becomes its digit d_i, centred modulo q_i,
 * in d_0 + q_0 (d_1 + q_1 (d_2 + ...)). Centred digits span exactly the centred range. */
static void to_mixed_radix(const Ring *ring, const Basis *basis, uint64_t *limbs, size_t stride) {
    size_t degree = ring_degree(ring);
    for (uint32_t i = 1; i < basis->count; i++) {
        uint64_t q = ring->primes[basis->primes[i]];
        uint64_t *digits = limbs + i * degree;
        for (uint32_t j = 0; j < i; j++) {
            uint64_t lower = ring->primes[basis->primes[j]];
            uint64_t inverse = mod_inverse(lower % q, q);
            for (size_t k = 0; k < degree; k += stride) {
                uint64_t digit = mod_from_signed(mod_centre(limbs[j * degree + k], lower), q);
                digits[k] = mod_mul(mod_sub(digits[k], digit, q), inverse, q);
            }
        }
    }
}

Status rlwe_decrypt(const Host *host, const int8_t *secret, const Pairs *ciphertext, uint32_t count,
                    double *coefficients) {
    const Ring *ring = host->ring;
    const Basis *basis = &ciphertext->basis;
    size_t degree = ring_degree(ring);
    size_t stride = degree / count;
    uint64_t *limbs = secret_words_create(ring, basis->count);
    if (!limbs)
        return status_out_of_memory();
    for (uint32_t i = 0; i < basis->count; i++) {
        const uint64_t *b = pairs_limb(ring, ciphertext, i, 0);
        uint64_t *limb = limbs + i * degree;
        secret_transform(host, basis->primes[i], secret, 1, limb);
        rns_multiply_add(host->rns, basis->primes[i], limb, limb, b + degree, b);
        rns_inverse(host->rns, basis->primes[i], limb, limb);
    }
    to_mixed_radix(ring, basis, limbs, stride);
    for (uint32_t k = 0; k < count; k++) {
        double value = 0;
        for (uint32_t i = basis->count; i-- > 0;) {
            uint64_t q = ring->primes[basis->primes[i]];
            value = value * (double)q + (double)mod_centre(limbs[i * degree + k * stride], q);
        }
        coefficients[k] = value;
    }
    secret_words_destroy(limbs);
    return STATUS_OK;
}

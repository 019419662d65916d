#include "runtime/client/keygen.h"

#include "base/memory.h"
#include "plans/primes.h"
#include "runtime/client/rlwe.h"
#include "runtime/client/sampler.h"

typedef struct {
    const Host *host;
    const int8_t *secret;
    uint64_t *scratch; /* [thread][N]; the start of one allocation with the next two */
    int8_t *sparse, *permuted;
} Generator;

static Status generator_create(const Host *host, const Secret *secret, Generator *out) {
    const Ring *ring = host->ring;
    uint32_t threads = thread_pool_size(host->pool);
    *out = (Generator){.host = host,
                       .secret = secret->coefficients,
                       .scratch = secret_words_create(ring, threads + 1)};
    if (!out->scratch)
        return status_out_of_memory();
    out->sparse = (int8_t *)(out->scratch + ring_words(ring, threads, 1));
    out->permuted = out->sparse + ring_degree(ring);
    sample_sparse(out->sparse, ring_degree(ring), ring->sparse_weight);
    return STATUS_OK;
}

/* The secret that the key switches to: t with t(X^g) = s(X), or the sparse one. */
static const int8_t *target_secret(const Generator *generator, const KeySpec *spec) {
    if (spec->kind == KEY_TO_SPARSE)
        return generator->sparse;
    const Ring *ring = generator->host->ring;
    uint32_t degree = ring_degree(ring);
    uint32_t galois = key_galois_element(ring, spec);
    for (uint32_t k = 0; k < degree; k++) {
        uint32_t power = k * galois;
        int sign = power & degree ? -1 : 1;
        generator->permuted[k] = (int8_t)(sign * generator->secret[power & (degree - 1)]);
    }
    return generator->permuted;
}

typedef struct {
    const Generator *generator;
    const KeySpec *spec;
    const Pairs *key;
    uint8_t digit_of[RING_MAX_PRIMES];
} Payload;

/* Adds P times the secret that the key switches from, in the digit that holds each limb. */
static void add_payload(void *context, uint32_t thread, uint32_t begin, uint32_t end) {
    const Payload *job = context;
    const Generator *generator = job->generator;
    const Host *host = generator->host;
    const Ring *ring = host->ring;
    const int8_t *from =
        key_kind_leaves_sparse(job->spec->kind) ? generator->sparse : generator->secret;
    uint64_t *scratch = generator->scratch + ring_words(ring, thread, 1);
    for (uint32_t limb = begin; limb < end; limb++) {
        uint32_t prime = job->key->basis.primes[limb];
        secret_transform(host, prime, from, 1, scratch);
        if (job->spec->kind == KEY_RELINEARIZE)
            rns_multiply_add(host->rns, prime, scratch, scratch, scratch, NULL);
        uint64_t *b = pairs_limb(ring, job->key, limb, job->digit_of[limb]);
        const Gadget *gadget = &ring->gadgets[job->spec->gadget];
        rns_scale_add(host->rns, prime, b, scratch,
                      special_primes_product(ring, gadget, ring->primes[prime]), b);
    }
}

static Status generate(const Generator *generator, const KeySpec *spec, Pairs *key) {
    const Host *host = generator->host;
    const Basis *basis = &host->ring->bases[spec->basis];
    TRY(rlwe_encrypt(host, target_secret(generator, spec), NULL, key));
    Payload job = {.generator = generator, .spec = spec, .key = key};
    key_digits(host->ring, spec, job.digit_of);
    thread_pool_run(host->pool, basis->count, 1, add_payload, &job);
    return STATUS_OK;
}

Status keygen_to_memory(const Host *host, const Secret *secret, EvalKeys *keys) {
    const Ring *ring = host->ring;
    Generator generator;
    Status status = generator_create(host, secret, &generator);
    for (uint32_t i = 0; i < ring->key_count && !status; i++) {
        Pairs key = pairs_of_key(ring, &ring->keys[i], keys->words[i]);
        status = generate(&generator, &ring->keys[i], &key);
    }
    secret_words_destroy(generator.scratch);
    return status;
}

static Status stream_keys(const Host *host, const Secret *secret, uint64_t *words, Writer *writer) {
    const Ring *ring = host->ring;
    Generator generator;
    Status status = generator_create(host, secret, &generator);
    for (uint32_t i = 0; i < ring->key_count && !status && !writer_failed(writer); i++) {
        Pairs key = pairs_of_key(ring, &ring->keys[i], words);
        status = generate(&generator, &ring->keys[i], &key);
        if (!status)
            eval_keys_file_write(writer, host, &ring->keys[i], &key);
    }
    secret_words_destroy(generator.scratch);
    return status;
}

Status keygen_to_file(const Host *host, const Secret *secret, const char *path) {
    const Ring *ring = host->ring;
    uint64_t most_words = 1;
    for (uint32_t i = 0; i < ring->key_count; i++)
        if (key_words(ring, &ring->keys[i]) > most_words)
            most_words = key_words(ring, &ring->keys[i]);
    size_t bytes = most_words * sizeof(uint64_t);
    TRY(host_check_memory("the largest key", bytes));

    void *words;
    TRY(memory_map(bytes, &words));
    Writer *writer;
    Status status = eval_keys_file_create(path, ring, &secret->identity, &writer);
    if (!status)
        status = writer_close(writer, stream_keys(host, secret, words, writer));
    memory_unmap(words, bytes);
    return status;
}

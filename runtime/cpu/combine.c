/* Sums of terms, one chunk of a limb at a time. Terms go in small batches: the cache and its
 * prefetcher follow only so many streams. dst is written once, after its last read. */
#include "kernels/modular.h"
#include "runtime/cpu/device.h"

enum {
    BATCH_TERMS = 8,
    BATCH_PRODUCTS = 2 * BATCH_TERMS + 1
};
_Static_assert((BATCH_TERMS + 1) * MAX_POLYS <= COMBINE_BUFFERS, "scaled terms and partial sums");

typedef struct {
    const BackendDevice *device;
    const Basis *basis;
    Operand dst;
    const BoundTerm *terms;
    uint32_t term_count;
} Combination;

typedef struct {
    const BackendDevice *device;
    const Prime *prime;
    uint32_t limb, prime_number;
    size_t first_word, words;
    uint64_t *free_buffer;
    uint64_t scalars[BATCH_TERMS];
    Product products[MAX_POLYS][BATCH_PRODUCTS];
    uint32_t counts[MAX_POLYS];
} Batch;

static uint64_t *chunk_of(const Batch *batch, Operand operand, uint32_t poly) {
    return operand.words + poly_offset(batch->device, operand.polys, batch->limb, poly) +
           batch->first_word;
}

static void add_product(Batch *batch, uint32_t poly, Product product) {
    batch->products[poly][batch->counts[poly]++] = product;
}

static const uint64_t *scaled(Batch *batch, const uint64_t *chunk, const uint64_t *scalar) {
    if (*scalar == 1)
        return chunk;
    uint64_t *buffer = batch->free_buffer;
    batch->free_buffer += COMBINE_CHUNK_WORDS;
    batch->device->kernels->sum_products(batch->prime, buffer, batch->words,
                                         &(Product){chunk, scalar, SHIFT_SCALAR}, 1);
    return buffer;
}

static void add_term(Batch *batch, const BoundTerm *term, const uint64_t *scalar) {
    bool has_cipher = term->kind != TERM_PLAIN && term->kind != TERM_CONSTANT;
    for (uint32_t poly = 0; poly < (has_cipher ? term->a.polys : 1); poly++) {
        const uint64_t *a = has_cipher ? chunk_of(batch, term->a, poly) : batch->device->ones;
        if (term->kind == TERM_CIPHER || term->kind == TERM_CONSTANT) {
            add_product(batch, poly, (Product){a, *scalar == 1 ? NULL : scalar, SHIFT_SCALAR});
            continue;
        }
        a = scaled(batch, a, scalar);
        if (term->kind == TERM_PRODUCT) {
            add_product(batch, poly, (Product){a, chunk_of(batch, term->b, 0), 0});
            add_product(batch, poly + 1, (Product){a, chunk_of(batch, term->b, 1), 0});
            continue;
        }
        uint32_t shift = plaintext_shift(batch->device, &term->plain);
        const uint64_t *plain =
            plaintext_words(batch->device, &term->plain, batch->prime_number, term->row);
        add_product(batch, poly, (Product){a, plain + (batch->first_word >> shift), shift});
    }
}

static void combine_chunk(const Combination *job, Batch *batch, uint64_t *scratch) {
    uint32_t done = 0;
    do {
        uint32_t count = min_u32(BATCH_TERMS, job->term_count - done);
        batch->free_buffer = scratch + (size_t)MAX_POLYS * COMBINE_CHUNK_WORDS;
        for (uint32_t i = 0; i < count; i++, done++) {
            batch->scalars[i] = mod_from_double(job->terms[done].scalar, batch->prime->q);
            add_term(batch, &job->terms[done], &batch->scalars[i]);
        }
        for (uint32_t poly = 0; poly < job->dst.polys; poly++) {
            uint64_t *sum = done == job->term_count ? chunk_of(batch, job->dst, poly)
                                                    : scratch + (size_t)poly * COMBINE_CHUNK_WORDS;
            job->device->kernels->sum_products(batch->prime, sum, batch->words,
                                               batch->products[poly], batch->counts[poly]);
            batch->products[poly][0] = (Product){.a = sum};
            batch->counts[poly] = 1;
        }
    } while (done < job->term_count);
}

static void combine_chunks(void *context, uint32_t thread, uint32_t begin, uint32_t end) {
    const Combination *job = context;
    const BackendDevice *device = job->device;
    Batch batch = {.device = device, .words = held_run(device, COMBINE_CHUNK_WORDS)};
    uint32_t chunks = (uint32_t)(held_words(device) / batch.words);
    for (uint32_t item = begin; item < end; item++) {
        batch.limb = item / chunks;
        batch.prime_number = job->basis->primes[batch.limb];
        batch.prime = device_prime(device, job->basis, batch.limb);
        batch.first_word = item % chunks * batch.words;
        for (uint32_t poly = 0; poly < MAX_POLYS; poly++)
            batch.counts[poly] = 0;
        combine_chunk(job, &batch, device_scratch(device, thread));
    }
}

void cpu_combine(BackendDevice *device, const Basis *basis, Operand dst, const BoundTerm *terms,
                 uint32_t term_count) {
    Basis held = share_basis(device->courier.share, basis);
    Combination job = {device, &held, dst, terms, term_count};
    uint32_t words = held_run(device, COMBINE_CHUNK_WORDS);
    device_run(device, held.count * (uint32_t)(held_words(device) / words),
               ((size_t)term_count + 1) * words, combine_chunks, &job);
}

#include "tests/cuda/twin.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/integers.h"
#include "kernels/modular.h"
#include "plans/primes.h"

static Status checked(cudaError_t error) {
    return error ? status_error("CUDA: %s", cudaGetErrorString(error)) : STATUS_OK;
}

static Gadget make_gadget(const TwinShape *shape, uint32_t digit_limbs, uint32_t special) {
    Gadget gadget = {.special_first = shape->ordinary + shape->special - special,
                     .special_count = special};
    for (uint32_t first = 0; first < shape->ordinary; first += digit_limbs)
        gadget.digit_end[gadget.digit_count++] =
            (uint8_t)min_u32(first + digit_limbs, shape->ordinary);
    return gadget;
}

static void make_bases(Twin *twin) {
    uint32_t count = twin->shape.ordinary;
    Basis *bases = twin->bases;
    bases[BASIS_ONE] = basis_prefix(1);
    bases[BASIS_SHORT] = basis_prefix(count - 1);
    bases[BASIS_FULL] = basis_prefix(count);
    Basis *gapped = &bases[BASIS_GAPPED];
    *gapped = (Basis){1, {1}};
    for (uint32_t prime = count - max_u32(count / 4, 1); prime < count; prime++)
        gapped->primes[gapped->count++] = (uint8_t)prime;
    bases[BASIS_FULL_EXTENDED] = basis_extended(&bases[BASIS_FULL], &twin->gadgets[0]);
    bases[BASIS_GAPPED_EXTENDED] = basis_extended(gapped, &twin->gadgets[0]);
}

static Status make_ring(Twin *twin) {
    const TwinShape *shape = &twin->shape;
    Ring *ring = &twin->ring;
    *ring = (Ring){.name = "twin",
                   .log_n = shape->log_n,
                   .sparse_weight = 32,
                   .bases = twin->bases,
                   .basis_count = TWIN_BASES,
                   .gadgets = twin->gadgets,
                   .gadget_count = TWIN_GADGETS};
    for (uint32_t i = 0; i < shape->ordinary + shape->special; i++, ring->prime_count++)
        ring->primes[i] = prime_nearest_unused(ring, shape->bits[i % COUNT_OF(shape->bits)], false);
    twin->gadgets[0] = make_gadget(shape, shape->digit_limbs[0], shape->special);
    twin->gadgets[1] = make_gadget(shape, shape->digit_limbs[1], 1);
    make_bases(twin);
    return ring_verify(ring);
}

Status twin_open(Twin *twin, const TwinShape *shape, int ordinal, uint64_t seed) {
    *twin = (Twin){.shape = *shape,
                   .n = (size_t)1 << shape->log_n,
                   .random = {seed},
                   .ops = {&cpu_backend_ops, &cuda_backend_ops}};
    const Ring *ring = &twin->ring;
    TRY(make_ring(twin));
    TRY(thread_pool_create(2, &twin->pool));
    TRY(rns_create(NULL, ring->log_n, ring->primes, ring->prime_count, &twin->rns));
    TRY(cpu_device_create(ring, twin->rns, twin->pool, &twin->devices[SIDE_CPU]));
    TRY(checked(cudaSetDevice(ordinal)));
    TRY(checked(cudaStreamCreateWithFlags(&twin->stream, cudaStreamNonBlocking)));
    return cuda_ops_create(ring, ordinal, twin->stream, twin->pool, &twin->devices[SIDE_GPU]);
}

void twin_release(Twin *twin) {
    if (twin->stream)
        cudaStreamSynchronize(twin->stream);
    while (twin->mirror_count) {
        const Mirror *mirror = &twin->mirrors[--twin->mirror_count];
        free(mirror->at[SIDE_CPU]);
        cudaFree(mirror->at[SIDE_GPU]);
    }
}

void twin_close(Twin *twin) {
    twin_release(twin);
    cuda_ops_destroy(twin->devices[SIDE_GPU]);
    if (twin->stream)
        cudaStreamDestroy(twin->stream);
    cpu_device_destroy(twin->devices[SIDE_CPU]);
    rns_destroy(twin->rns);
    thread_pool_destroy(twin->pool);
}

static Status allocate(Twin *twin, size_t words, Mirror *out) {
    size_t bytes = words * sizeof(uint64_t);
    if (twin->mirror_count == TWIN_MIRRORS)
        return status_error("too many mirrors");
    Mirror *mirror = &twin->mirrors[twin->mirror_count++];
    *mirror = (Mirror){.at[SIDE_CPU] = aligned_alloc(64, (bytes / 64 + 1) * 64), .words = words};
    if (!mirror->at[SIDE_CPU])
        return status_out_of_memory();
    TRY(checked(cudaMalloc((void **)&mirror->at[SIDE_GPU], bytes)));
    *out = *mirror;
    return STATUS_OK;
}

static Status copy(const Twin *twin, uint64_t *dst, const uint64_t *src, size_t words,
                   enum cudaMemcpyKind kind) {
    TRY(checked(cudaMemcpyAsync(dst, src, words * sizeof *dst, kind, twin->stream)));
    return checked(cudaStreamSynchronize(twin->stream));
}

static Status upload(const Twin *twin, const Mirror *mirror) {
    return copy(twin, mirror->at[SIDE_GPU], mirror->at[SIDE_CPU], mirror->words,
                cudaMemcpyHostToDevice);
}

Status twin_blank(Twin *twin, size_t words, Mirror *out) {
    TRY(allocate(twin, words, out));
    memset(out->at[SIDE_CPU], 0xA5, words * sizeof(uint64_t));
    return upload(twin, out);
}

/* (Q - 1) / 2 is (q - 1) / 2 modulo each of its primes q. */
static void fill_halfway(const Twin *twin, uint32_t prime, uint64_t *words, size_t count,
                         TestRandom same_in_each_limb) {
    uint64_t q = twin->ring.primes[prime];
    for (size_t i = 0; i < count; i++) {
        int64_t distance = (int64_t)random_u64(&same_in_each_limb) >> (63 - i % 64);
        words[i] = mod_add(q / 2, mod_from_signed(distance, q), q);
    }
    for (size_t first = 0; first + twin->n <= count; first += twin->n)
        rns_forward(twin->rns, prime, words + first, words + first);
}

Status twin_residues(Twin *twin, const Basis *basis, size_t limb_words, uint32_t copies,
                     Mirror *out) {
    TRY(allocate(twin, limb_words * basis->count * copies, out));
    TestRandom shared = {random_u64(&twin->random)};
    for (uint32_t limb = 0; limb < basis->count * copies; limb++) {
        uint32_t prime = basis->primes[limb % basis->count];
        uint64_t q = twin->ring.primes[prime];
        uint64_t *words = out->at[SIDE_CPU] + limb * limb_words;
        if (twin->fill == FILL_HALFWAY)
            fill_halfway(twin, prime, words, limb_words, shared);
        else
            for (size_t i = 0; i < limb_words; i++)
                words[i] = twin->fill == FILL_LARGEST ? q - 1 : random_below(&twin->random, q);
    }
    return upload(twin, out);
}

static Status compare_mirror(const Twin *twin, const Mirror *mirror) {
    const uint64_t *expected = mirror->at[SIDE_CPU];
    uint64_t *actual = malloc(mirror->words * sizeof *actual);
    if (!actual)
        return status_out_of_memory();
    Status status = copy(twin, actual, mirror->at[SIDE_GPU], mirror->words, cudaMemcpyDeviceToHost);
    for (size_t i = 0; !status && i < mirror->words; i++)
        if (actual[i] != expected[i])
            status =
                status_error("word %zu of %zu is %" PRIu64 " on the GPU and %" PRIu64 " on the CPU",
                             i, mirror->words, actual[i], expected[i]);
    free(actual);
    return status;
}

Status twin_compare(Twin *twin, const Mirror *ignored) {
    TRY(cuda_ops_status(twin->devices[SIDE_GPU]));
    for (uint32_t i = 0; i < twin->mirror_count; i++)
        if (!ignored || ignored->at[SIDE_CPU] != twin->mirrors[i].at[SIDE_CPU])
            TRY(status_context(compare_mirror(twin, &twin->mirrors[i]), "operand %u", i));
    return STATUS_OK;
}

/* What the CPU back end's operations share. */
#ifndef AEGIS_RUNTIME_CPU_DEVICE_H
#define AEGIS_RUNTIME_CPU_DEVICE_H

#include "base/arena.h"
#include "base/integers.h"
#include "kernels/rns_tables.h"
#include "runtime/backend.h"
#include "runtime/cpu/automorphism.h"
#include "runtime/cpu/lift.h"
#include "runtime/cpu/thread_pool.h"

enum {
    MAX_POLYS = 3,
    GRAIN_WORDS = 1 << 16, /* about the least work that repays handing it to another thread */
    COMBINE_CHUNK_WORDS = 1024,
    COMBINE_BUFFERS = 32 /* of one chunk each */
};

struct BackendDevice {
    const Ring *ring;
    const Rns *rns;
    const Kernels *kernels;
    ThreadPool *pool;
    size_t n, row_words, row_pitch;

    Arena arena;
    void *memory;
    size_t memory_bytes;
    uint64_t *thread_words; /* each thread's own scratch, `thread_stride` apart */
    size_t thread_stride;
    const uint64_t *ones; /* COMBINE_CHUNK_WORDS of them */
    Lift lift;
    Automorphism automorphism;
};

static inline const Prime *device_prime(const BackendDevice *device, const Basis *basis,
                                        uint32_t limb) {
    return &device->rns->primes[basis->primes[limb]];
}

static inline uint64_t *device_scratch(const BackendDevice *device, uint32_t thread) {
    return device->thread_words + thread * device->thread_stride;
}

/* Where a poly of a limb starts in a ciphertext. */
static inline size_t poly_offset(const BackendDevice *device, uint32_t polys, uint32_t limb,
                                 uint32_t poly) {
    return ((size_t)limb * polys + poly) * device->n;
}

/* `item_words` is roughly how many words an item passes over. */
static inline void device_run(const BackendDevice *device, uint32_t count, size_t item_words,
                              LoopBody body, void *context) {
    thread_pool_run(device->pool, count, (uint32_t)(GRAIN_WORDS / (item_words + 1)) + 1, body,
                    context);
}

/* A plaintext word serves 2^shift consecutive words of a limb. */
static inline uint32_t plaintext_shift(const BackendDevice *device, const Plaintexts *plain) {
    return device->ring->log_n - ceil_log2(plain->period) - 1;
}

static inline const uint64_t *plaintext_words(const Plaintexts *plain, uint32_t prime, size_t row) {
    size_t limb = (size_t)basis_position(plain->basis, prime);
    return plain->words + (limb * plain->rows + row) * 2 * plain->period;
}

/* The members of BackendOps. */
void cpu_encode(BackendDevice *device, uint64_t *dst, const Basis *basis, uint32_t rows,
                uint32_t period, CoefficientSource source, const void *context);
void cpu_combine(BackendDevice *device, const Basis *basis, Operand dst, const BoundTerm *terms,
                 uint32_t term_count);
void cpu_matmul(BackendDevice *device, const Basis *basis, uint64_t *dst, const uint64_t *src,
                Plaintexts plain, uint32_t rows, uint32_t columns, bool accumulate);
void cpu_decompose(BackendDevice *device, const Basis *basis, const Gadget *gadget,
                   uint64_t *digits, Operand src);
void cpu_key_switch(BackendDevice *device, const Basis *basis, const KeySpec *key,
                    const uint64_t *key_words, uint64_t *dst, Operand src, const uint64_t *digits,
                    const uint64_t *addend);
void cpu_extend(BackendDevice *device, const Basis *basis, const Gadget *gadget, uint64_t *dst,
                Operand src);
void cpu_divide(BackendDevice *device, const Basis *basis, const Basis *kept, uint64_t *dst,
                Operand src, const uint64_t *addend);
void cpu_raise(BackendDevice *device, const Basis *basis, const Basis *raised, uint64_t *dst,
               Operand src);

#endif

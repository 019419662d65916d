/* What the CPU back end's operations share. */
#ifndef AEGIS_RUNTIME_CPU_DEVICE_H
#define AEGIS_RUNTIME_CPU_DEVICE_H

#include "base/arena.h"
#include "base/integers.h"
#include "kernels/rns_tables.h"
#include "runtime/backend.h"
#include "runtime/courier.h"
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

    Courier courier; /* {0} unless the plan is split */
    SplitRange rows; /* that it holds of each of its limbs */
    size_t pitch;    /* between polys */
    SplitShare key_share;
    size_t key_pitch, first_key_row;
    uint64_t *mailbox;
    size_t mailbox_words;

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
    return ((size_t)limb * polys + poly) * device->pitch;
}

/* Of each poly of its limbs. */
static inline size_t held_words(const BackendDevice *device) {
    return device->rows.count * device->row_words;
}

/* The longest run of words, up to `most`, a power of two, that those divide into. */
static inline uint32_t held_run(const BackendDevice *device, uint32_t most) {
    return min_u32(most, (uint32_t)(held_words(device) & -held_words(device)));
}

/* Items of work that are rows of limbs go limb by limb. */
static inline uint32_t item_limb(const BackendDevice *device, uint32_t item) {
    return item / device->rows.count;
}

static inline uint32_t item_row(const BackendDevice *device, uint32_t item) {
    return device->rows.first + item % device->rows.count;
}

/* Where a row that it holds starts in a poly. */
static inline size_t row_start(const BackendDevice *device, uint32_t row) {
    return (row - device->rows.first) * device->row_words;
}

static inline uint64_t *mailbox_half(const BackendDevice *device, uint32_t half) {
    return device->mailbox + half * device->mailbox_words / 2;
}

/* `item_words` is roughly how many words an item passes over. */
static inline void device_run(const BackendDevice *device, uint32_t count, size_t item_words,
                              LoopBody body, void *context) {
    thread_pool_run(device->pool, count, (uint32_t)(GRAIN_WORDS / (item_words + 1)) + 1, body,
                    context);
}

/* A plaintext word serves 2^shift consecutive words of a limb. */
static inline uint32_t plaintext_shift(const BackendDevice *device, const Plaintexts *plain) {
    return split_plaintext_shift(device->courier.share.split, device->ring, plain->period);
}

static inline const uint64_t *plaintext_words(const BackendDevice *device, const Plaintexts *plain,
                                              uint32_t prime, size_t row) {
    size_t limb = (size_t)basis_position(plain->basis, prime);
    return plain->words +
           (limb * plain->rows + row) * (device->pitch >> plaintext_shift(device, plain));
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

/* A CPU device and a CUDA device on one ring, with operands mirrored between them. Only the CUDA
 * runtime's own API is used, so this serves the host double and a real GPU alike. */
#ifndef AEGIS_TESTS_CUDA_TWIN_H
#define AEGIS_TESTS_CUDA_TWIN_H

#include "base/arena.h"
#include "runtime/cpu/cpu_backend.h"
#include "runtime/cuda/ops.h"
#include "tests/support/random.h"

typedef struct {
    uint32_t log_n;
    uint32_t ordinary, special; /* primes: at least 3 and 2 */
    uint32_t digit_limbs[2];    /* for each gadget; the second has one special prime */
    uint32_t bits[4];           /* of the primes, in turn */
    bool thorough;              /* worth every case, and not only one for each kernel */
} TwinShape;

enum {
    SIDE_CPU,
    SIDE_GPU,
    SIDES
};

enum {
    BASIS_ONE,
    BASIS_SHORT,  /* all the ordinary primes but the last */
    BASIS_FULL,   /* all of them */
    BASIS_GAPPED, /* the second, and the last few: no prefix, and it may miss whole digits */
    BASIS_FULL_EXTENDED,
    BASIS_GAPPED_EXTENDED,
    TWIN_BASES,
    TWIN_GADGETS = 2,
    TWIN_MIRRORS = 8
};

typedef enum {
    FILL_RANDOM,
    FILL_LARGEST, /* q - 1, the worst for lazy sums */
    FILL_HALFWAY, /* polys whose coefficients are near Q / 2, where a lift's rounding decides */
    FILL_KINDS
} Fill;

typedef struct {
    uint64_t *at[SIDES]; /* {0} is an absent operand */
    size_t words;
} Mirror;

typedef struct {
    TwinShape shape;
    Ring ring;
    Basis bases[TWIN_BASES];
    Gadget gadgets[TWIN_GADGETS];
    size_t n;
    TestRandom random;
    Fill fill;

    ThreadPool *pool;
    Rns *rns;
    cudaStream_t stream;
    const BackendOps *ops[SIDES];
    BackendDevice *devices[SIDES];
    Mirror mirrors[TWIN_MIRRORS];
    uint32_t mirror_count;
} Twin;

/* Close the twin even if this fails. */
MUST_USE Status twin_open(Twin *twin, const TwinShape *shape, int ordinal, uint64_t seed);
void twin_close(Twin *twin);

/* Mirrors last until twin_release. The first holds words that are no residues; the second is
 * [copies][limb][limb_words], filled as twin->fill says. */
MUST_USE Status twin_blank(Twin *twin, size_t words, Mirror *out);
MUST_USE Status twin_residues(Twin *twin, const Basis *basis, size_t limb_words, uint32_t copies,
                              Mirror *out);
void twin_release(Twin *twin);

/* Waits for the GPU, and fails unless both sides of every mirror but `ignored` are equal. */
MUST_USE Status twin_compare(Twin *twin, const Mirror *ignored);

#endif

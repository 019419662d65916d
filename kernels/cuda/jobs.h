/* Each kernel's parameter, and the C function that launches it once. All pointers are the
 * device's. Ciphertexts are [limb][poly][N], with words in [0, q).
 *
 * A parameter has `unused` fields in place of padding, so that all its bytes are defined: the host
 * double searches them for pointers. */
#ifndef AEGIS_KERNELS_CUDA_JOBS_H
#define AEGIS_KERNELS_CUDA_JOBS_H

#include <cuda_runtime_api.h>
#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

enum {
    JOB_MAX_LIMBS = 128,
    JOB_MAX_TERMS = 32,
    JOB_MAX_COLUMNS = 4096,   /* of a matrix product, whose sums would overflow */
    JOB_SHORT_LOG_SIZE = 9,   /* the longest transform that takes one pass */
    JOB_POWERS_OF_TWO = 1024, /* covers a double's exponent */
    SPLIT_BITS = 25           /* half a residue */
};

/* A constant, and Shoup's floor(value * 2^64 / q). */
typedef struct __attribute__((aligned(16))) {
    uint64_t value, quotient;
} Factor;

typedef struct {
    Factor word; /* 2^64 mod q */
    uint64_t q;
    uint64_t ratio;    /* floor(2^64 / q) */
    uint64_t inverse;  /* of q, modulo 2^64 */
    uint64_t half;     /* the least residue that a lift from this prime alone takes as negative */
    double reciprocal; /* 1.0 / q */
} Modulus;

/* The constants for lifting from primes q_i, with product Q, to another prime p. */
typedef struct {
    Factor divisor;   /* -1 / Q mod p */
    uint64_t product; /* Q mod p */
    uint64_t weights; /* where in DeviceRing.weights these start: each Q / q_i and then -Q, all
                         times 2^64 mod p, with their SPLIT_BITS halves in the word's halves */
} Conversion;

typedef struct {
    const Modulus *moduli;
    const Factor *forward, *inverse; /* [prime][N]: node k of the transform has children 2k, 2k+1 */
    const uint64_t *powers_of_two;   /* [prime][JOB_POWERS_OF_TWO] */
    const Factor *scales;            /* for each set of source primes, 1 / (N Q / q_i) mod q_i */
    const Conversion *conversions;   /* for each set of source primes, by target prime */
    const uint64_t *weights;
    uint32_t log_n;
    /* A poly has `words` words from the limb's `first_word` on, and the next is `pitch` further:
     * all N, unless the plan is split by coefficient. Then `words` is rounded up to 256. */
    uint32_t first_word, words, pitch;
} DeviceRing;

typedef struct {
    uint32_t count;
    uint8_t primes[JOB_MAX_LIMBS];
    uint32_t unused;
} Limbs;

/* Sources of one poly, which are lifted together to all the other limbs. Limbs [first, first +
 * count) are those of them that the device holds: all, unless the plan is split by limb. */
typedef struct {
    uint32_t scales, conversions; /* where theirs start in the DeviceRing */
    uint8_t first, count, first_source, source_count;
} LiftGroup;

/* The groups are the digits of one poly, or else the same limbs of every poly. Limb l of poly
 * first_poly + i, for i < poly_count, belongs to group group_of[l] + i. In `work`, which is
 * [limb][group][N], the limbs that are not a group's own receive its lifts. The sources'
 * coefficients go to `coefficients`, [slot][coefficient_polys][N]: `work`, or where they meet the
 * other devices'. */
typedef struct {
    DeviceRing ring;
    Limbs limbs;
    const uint64_t *src;
    uint64_t *work, *coefficients;
    uint32_t src_polys, first_poly, poly_count, coefficient_polys;
    uint32_t first_source, source_count; /* the limbs that belong to a group */
    uint32_t target_end;                 /* no limb from here on is a target */
    uint32_t group_count;
    uint8_t group_of[JOB_MAX_LIMBS], source_of[JOB_MAX_LIMBS];  /* by limb */
    uint8_t slots[JOB_MAX_LIMBS], source_primes[JOB_MAX_LIMBS]; /* by source */
    LiftGroup groups[JOB_MAX_LIMBS];
} LiftJob;

typedef struct {
    LiftJob lift;
    uint64_t *dst;
    const uint64_t *addend; /* may be NULL or dst */
} DivideJob;

typedef struct {
    LiftJob lift;
    const uint64_t *digits; /* laid out as lift.work */
    uint64_t *dst;
    const uint64_t *addend; /* may be NULL or dst */
    const uint64_t *key;
    uint32_t key_digit_count;
    uint32_t galois_element;
    uint32_t special_conversions; /* from the special primes */
    uint8_t key_limbs[JOB_MAX_LIMBS], key_digits[JOB_MAX_LIMBS];
    uint32_t unused;
} SwitchJob;

typedef struct {
    DeviceRing ring;
    Limbs limbs; /* extended */
    uint64_t *dst;
    const uint64_t *src;
    uint32_t polys, src_limbs, special_conversions, unused;
} ExtendJob;

/* Plaintexts over a superset of the limbs at hand. */
typedef struct {
    const uint64_t *words; /* of the first limb; NULL for none */
    uint64_t limb_words;
    uint64_t primes[JOB_MAX_LIMBS / 64]; /* a bit for each that has a limb */
    uint32_t shift;                      /* a word serves 2^shift consecutive words of a limb */
    uint32_t row_words;
} PlainRows;

/* mantissa * 2^exponent * a * (b or plain), without those that are NULL. */
typedef struct {
    const uint64_t *a, *b;
    PlainRows plain;
    int64_t mantissa;
    uint32_t exponent, polys;
} CombineTerm;

typedef struct {
    DeviceRing ring;
    Limbs limbs;
    uint64_t *dst;
    uint32_t polys, term_count;
    CombineTerm terms[JOB_MAX_TERMS];
} CombineJob;

typedef struct {
    DeviceRing ring;
    Limbs limbs;
    uint64_t *dst;
    const uint64_t *src;
    uint64_t stride; /* between ciphertexts */
    PlainRows plain; /* [row][row_pitch] plaintexts */
    uint32_t rows, columns, row_pitch;
    bool accumulate;
    uint8_t unused[3];
} MatmulJob;

typedef struct {
    DeviceRing ring;
    Limbs limbs;
    uint64_t *dst; /* [limb][limb_words], each starting with [rows][2^log_size] */
    uint64_t limb_words;
    const int64_t *coefficients; /* [rows][2^log_size] */
    uint32_t rows, log_size;
} EncodeJob;

/* A lift is these four in order, and then one of the three after them. A group of one limb needs
 * no launch_convert. */
cudaError_t launch_inverse_rows(const LiftJob *job, cudaStream_t stream);
cudaError_t launch_inverse_columns(const LiftJob *job, cudaStream_t stream);
cudaError_t launch_convert(const LiftJob *job, cudaStream_t stream);
cudaError_t launch_forward_columns(const LiftJob *job, cudaStream_t stream);

/* Leaves all of `work` in NTT form, with a group's own limbs copied from the source. */
cudaError_t launch_forward_rows(const LiftJob *job, cudaStream_t stream);
cudaError_t launch_divide_rows(const DivideJob *job, cudaStream_t stream);
cudaError_t launch_switch_rows(const SwitchJob *job, cudaStream_t stream);

/* The key product, of digits that launch_forward_rows has finished. */
cudaError_t launch_switch_stored(const SwitchJob *job, cudaStream_t stream);

cudaError_t launch_extend(const ExtendJob *job, cudaStream_t stream);
cudaError_t launch_combine(const CombineJob *job, cudaStream_t stream);
cudaError_t launch_matmul(const MatmulJob *job, cudaStream_t stream);

/* The first up to JOB_SHORT_LOG_SIZE; above it, the other two in order. */
cudaError_t launch_encode_short(const EncodeJob *job, cudaStream_t stream);
cudaError_t launch_encode_columns(const EncodeJob *job, cudaStream_t stream);
cudaError_t launch_encode_rows(const EncodeJob *job, cudaStream_t stream);

#ifdef __cplusplus
}
#endif
#endif

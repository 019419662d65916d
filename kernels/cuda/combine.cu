/* Sums of terms. A thread keeps its words' sums in 128 bits and reduces once, after its last read,
 * so dst may be an operand. */
#include "kernels/cuda/arithmetic.cuh"
#include "kernels/cuda/layout.cuh"

constexpr uint32_t COMBINE_THREADS = 128, COMBINE_WORDS = 2, MAX_POLYS = 3;

struct Combination {
    const DeviceRing &ring;
    uint32_t limb, prime, word;
    Modulus modulus;
    Wide sums[MAX_POLYS][COMBINE_WORDS];

    DEVICE uint64_t read(const uint64_t *words, uint32_t polys, uint32_t poly, uint32_t i) const {
        return words[poly_offset(ring, polys, limb, poly) + word + i * COMBINE_THREADS];
    }

    /* In [0, 2q], and exactly 1 for 1. */
    DEVICE uint64_t scalar_of(const CombineTerm &term) const {
        uint64_t scalar = reduce_signed_lazy(term.mantissa, modulus);
        if (!term.exponent)
            return scalar;
        return multiply(scalar, ring.powers_of_two[prime * JOB_POWERS_OF_TWO + term.exponent],
                        modulus);
    }

    DEVICE uint64_t scaled(uint64_t x, uint64_t scalar) const {
        return scalar == 1 ? x : multiply(x, scalar, modulus);
    }

    DEVICE void add_product(const CombineTerm &term, uint64_t scalar) {
        UNROLL
        for (uint32_t i = 0; i < COMBINE_WORDS; i++) {
            uint64_t a0 = read(term.a, 2, 0, i), a1 = read(term.a, 2, 1, i);
            uint64_t b0 = read(term.b, 2, 0, i), b1 = read(term.b, 2, 1, i);
            a0 = scaled(a0, scalar);
            a1 = scaled(a1, scalar);
            sums[0][i] += (Wide)a0 * b0;
            sums[1][i] += (Wide)a0 * b1 + (Wide)a1 * b0;
            sums[2][i] += (Wide)a1 * b1;
        }
    }

    DEVICE void add_linear(const CombineTerm &term, uint64_t scalar) {
        uint64_t a[MAX_POLYS][COMBINE_WORDS], factors[COMBINE_WORDS];
        UNROLL
        for (uint32_t poly = 0; poly < MAX_POLYS; poly++) {
            UNROLL
            for (uint32_t i = 0; i < COMBINE_WORDS; i++)
                a[poly][i] = term.a && poly < term.polys ? read(term.a, term.polys, poly, i) : 1;
        }
        UNROLL
        for (uint32_t i = 0; i < COMBINE_WORDS; i++) {
            uint32_t at = (word + i * COMBINE_THREADS) >> term.plain.shift;
            factors[i] =
                term.plain.words ? scaled(plain_limb(term.plain, prime)[at], scalar) : scalar;
        }
        UNROLL
        for (uint32_t poly = 0; poly < MAX_POLYS; poly++) {
            if (poly >= term.polys)
                continue;
            UNROLL
            for (uint32_t i = 0; i < COMBINE_WORDS; i++)
                sums[poly][i] += (Wide)a[poly][i] * factors[i];
        }
    }
};

KERNEL(COMBINE_THREADS, 6) combine(PARAMETER(CombineJob) job) {
    uint32_t limb = blockIdx.y, prime = job.limbs.primes[limb];
    uint32_t word = blockIdx.x * COMBINE_THREADS * COMBINE_WORDS + threadIdx.x;
    Combination total = {job.ring, limb, prime, word, job.ring.moduli[prime], {}};
    NO_UNROLL
    for (uint32_t i = 0; i < job.term_count; i++) {
        const CombineTerm &term = job.terms[i];
        if (term.b)
            total.add_product(term, total.scalar_of(term));
        else
            total.add_linear(term, total.scalar_of(term));
    }
    UNROLL
    for (uint32_t poly = 0; poly < MAX_POLYS; poly++) {
        if (poly >= job.polys)
            continue;
        uint64_t *dst = job.dst + poly_offset(job.ring, job.polys, limb, poly) + word;
        UNROLL
        for (uint32_t i = 0; i < COMBINE_WORDS; i++)
            dst[i * COMBINE_THREADS] = reduce_wide(total.sums[poly][i], total.modulus);
    }
}

cudaError_t launch_combine(const CombineJob *job, cudaStream_t stream) {
    dim3 grid(job->ring.words / (COMBINE_THREADS * COMBINE_WORDS), job->limbs.count);
    LAUNCH_BARRIER_FREE(combine, grid, COMBINE_THREADS, stream, *job);
    return cudaGetLastError();
}

/* The product of digits and a key, with the source's other polys, the automorphism and the addend.
 * Sums stay in 128 bits until the end: a digit's word is below 2^57, and there are under 2^7. */
#include "kernels/cuda/layout.cuh"
#include "kernels/cuda/ntt.cuh"
#include "kernels/cuda/split_jobs.h"

constexpr uint32_t POINTWISE_THREADS = 256;

/* The word that X -> X^g brings to `word`. Aligned runs of 2^k words come from aligned runs, so a
 * row has one source row, and a warp's gather is as coalesced as a plain load. */
static DEVICE uint32_t source_word(const SwitchJob &job, uint32_t word) {
    uint32_t unused = 32 - job.lift.ring.log_n, g = job.galois_element;
    return __brev((g * (__brev(word) >> unused) + g / 2) << unused);
}

/* The two halves are N words apart. */
static DEVICE const uint64_t *key_pair(const SwitchJob &job, uint32_t limb, uint32_t digit) {
    return job.key + poly_offset(job.lift.ring, 2 * job.key_digit_count, job.key_limbs[limb],
                                 2 * job.key_digits[digit]);
}

/* Adds P times the source's poly `half`, unless that is the one being switched. */
template <uint32_t COUNT>
static DEVICE void add_carried(Wide (&sums)[COUNT], const SwitchJob &job, uint32_t limb,
                               uint32_t half, uint32_t word) {
    const LiftJob &lift = job.lift;
    if (limb >= lift.source_count || half >= lift.first_poly)
        return;
    uint64_t p = lift.ring.conversions[job.special_conversions + lift.limbs.primes[limb]].product;
    UNROLL
    for (uint32_t i = 0; i < COUNT; i++)
        sums[i] += (Wide)source_limb(lift, limb, half)[word + i * ROW_LANES] * p;
}

static DEVICE uint64_t with_addend(const SwitchJob &job, size_t at, uint64_t x, uint64_t q) {
    return job.addend ? subtract_if_reached(x + job.addend[at], q) : x;
}

/* Each digit's last pass goes straight into the sums, so finished digits never reach memory. */
static DEVICE void sum_digit_rows(Wide (&sums)[2][ROW_HELD], const SwitchJob &job, uint32_t limb,
                                  uint32_t word, uint64_t *tile) {
    const LiftJob &lift = job.lift;
    uint32_t prime = lift.limbs.primes[limb];
    uint64_t q = lift.ring.moduli[prime].q;
    NO_UNROLL
    for (uint32_t digit = 0; digit < lift.group_count; digit++) {
        bool own = owns_limb(lift.groups[digit], limb);
        uint64_t x[ROW_HELD];
        load_row(x,
                 word + (own ? source_limb(lift, limb, lift.first_poly)
                             : job.digits + poly_offset(lift.ring, lift.group_count, limb, digit)));
        if (!own)
            forward_row(x, tile, lift.ring.log_n, word, forward_roots(lift.ring, prime), q);
        UNROLL
        for (uint32_t half = 0; half < 2; half++) {
            const uint64_t *key = key_pair(job, limb, digit) + (half << lift.ring.log_n) + word;
            UNROLL
            for (uint32_t i = 0; i < ROW_HELD; i++)
                sums[half][i] += (Wide)x[i] * key[i * ROW_LANES];
        }
    }
}

KERNEL(ROW_THREADS, 3) switch_rows(PARAMETER(SwitchJob) job) {
    SHARED(uint64_t, tiles, 2 * ROW_TILE);
    const DeviceRing &ring = job.lift.ring;
    uint32_t limb = blockIdx.z;
    uint32_t word = source_word(job, row_word()) / ROW_WORDS * ROW_WORDS + threadIdx.x % ROW_LANES;
    Wide sums[2][ROW_HELD] = {};
    sum_digit_rows(sums, job, limb, word, tiles);

    const Modulus modulus = ring.moduli[job.lift.limbs.primes[limb]];
    uint64_t x[ROW_HELD];
    UNROLL
    for (uint32_t half = 0; half < 2; half++) {
        add_carried(sums[half], job, limb, half, word);
        UNROLL
        for (uint32_t i = 0; i < ROW_HELD; i++)
            x[i] = reduce_wide(sums[half][i], modulus);
        share_row<6>(x, tiles + half * ROW_TILE);
    }
    __syncthreads();
    const uint64_t *row = tiles + threadIdx.x / ROW_LANES * ROW_WORDS;
    UNROLL
    for (uint32_t half = 0; half < 2; half++) {
        size_t offset = poly_offset(ring, 2, limb, half) + row_word();
        UNROLL
        for (uint32_t i = 0; i < ROW_HELD; i++) {
            uint32_t from = swizzled(source_word(job, row_word() + i * ROW_LANES) % ROW_WORDS);
            x[i] = with_addend(job, offset + i * ROW_LANES, row[half * ROW_TILE + from], modulus.q);
        }
        store_row(x, job.dst + offset);
    }
}

/* Both halves of one word, before the automorphism. */
static DEVICE void sum_stored(uint64_t (&x)[2], const SwitchJob &job, uint32_t limb,
                              uint32_t word) {
    const LiftJob &lift = job.lift;
    Wide sums[2][1] = {};
    for (uint32_t digit = 0; digit < lift.group_count; digit++) {
        uint64_t factor = job.digits[poly_offset(lift.ring, lift.group_count, limb, digit) + word];
        const uint64_t *key = key_pair(job, limb, digit) + word;
        sums[0][0] += (Wide)factor * key[0];
        sums[1][0] += (Wide)factor * key[lift.ring.pitch];
    }
    const Modulus modulus = lift.ring.moduli[lift.limbs.primes[limb]];
    UNROLL
    for (uint32_t half = 0; half < 2; half++) {
        add_carried(sums[half], job, limb, half, word);
        x[half] = reduce_wide(sums[half][0], modulus);
    }
}

static DEVICE void store_pair(const uint64_t (&x)[2], const SwitchJob &job, uint32_t limb,
                              uint32_t word) {
    uint64_t q = job.lift.ring.moduli[job.lift.limbs.primes[limb]].q;
    UNROLL
    for (uint32_t half = 0; half < 2; half++) {
        size_t at = poly_offset(job.lift.ring, 2, limb, half) + word;
        job.dst[at] = with_addend(job, at, x[half], q);
    }
}

KERNEL(POINTWISE_THREADS, 4) switch_stored(PARAMETER(SwitchJob) job) {
    uint32_t word = blockIdx.x * POINTWISE_THREADS + threadIdx.x;
    uint64_t x[2];
    sum_stored(x, job, blockIdx.y, source_word(job, word));
    store_pair(x, job, blockIdx.y, word);
}

/* A thread's place among a split plan's rows, or among the slots of a box. */
struct RowWord {
    uint32_t row_words, row, column;

    DEVICE explicit RowWord(const DeviceRing &ring)
        : row_words((1 << ring.log_n) / JOB_ROWS),
          row((blockIdx.x * POINTWISE_THREADS + threadIdx.x) >> (ring.log_n - JOB_PASS_STAGES)),
          column((blockIdx.x * POINTWISE_THREADS + threadIdx.x) & (row_words - 1)) {
    }

    DEVICE size_t in_box(const LiftJob &job, uint32_t slot, uint32_t half) const {
        return (size_t)((slot * job.limbs.count + blockIdx.y) * 2 + half) * row_words + column;
    }
};

KERNEL(POINTWISE_THREADS, 4) split_switch(PARAMETER(SplitSwitchJob) job) {
    const LiftJob &lift = job.product.lift;
    RowWord at(lift.ring);
    if (at.row >= job.rows)
        return;
    uint32_t image = job.images[at.row] * at.row_words + at.column;
    uint64_t x[2];
    sum_stored(x, job.product, blockIdx.y, source_word(job.product, image) - lift.ring.first_word);
    if (job.departures[at.row] < 0) {
        store_pair(x, job.product, blockIdx.y, image - lift.ring.first_word);
        return;
    }
    job.outbox[at.in_box(lift, job.departures[at.row], 0)] = x[0];
    job.outbox[at.in_box(lift, job.departures[at.row], 1)] = x[1];
}

KERNEL(POINTWISE_THREADS, 4) split_arrive(PARAMETER(SplitSwitchJob) job) {
    const LiftJob &lift = job.product.lift;
    RowWord at(lift.ring);
    if (at.row >= job.arrival_count)
        return;
    uint64_t x[2] = {job.inbox[at.in_box(lift, at.row, 0)], job.inbox[at.in_box(lift, at.row, 1)]};
    store_pair(x, job.product, blockIdx.y, job.arrivals[at.row] * at.row_words + at.column);
}

KERNEL(POINTWISE_THREADS, 4) extend(PARAMETER(ExtendJob) job) {
    uint32_t limb = blockIdx.z, prime = job.limbs.primes[limb];
    size_t at = poly_offset(job.ring, job.polys, limb, blockIdx.y) +
                blockIdx.x * POINTWISE_THREADS + threadIdx.x;
    uint64_t x = 0;
    if (limb < job.src_limbs)
        x = multiply(job.src[at], job.ring.conversions[job.special_conversions + prime].product,
                     job.ring.moduli[prime]);
    job.dst[at] = x;
}

cudaError_t launch_switch_rows(const SwitchJob *job, cudaStream_t stream) {
    dim3 grid = row_grid(job->lift.ring.log_n, 1, job->lift.limbs.count);
    LAUNCH(switch_rows, grid, ROW_THREADS, stream, *job);
    return cudaGetLastError();
}

cudaError_t launch_switch_stored(const SwitchJob *job, cudaStream_t stream) {
    dim3 grid((1u << job->lift.ring.log_n) / POINTWISE_THREADS, job->lift.limbs.count);
    LAUNCH_BARRIER_FREE(switch_stored, grid, POINTWISE_THREADS, stream, *job);
    return cudaGetLastError();
}

static dim3 split_grid(const LiftJob &lift) {
    return dim3(lift.ring.words / POINTWISE_THREADS, lift.limbs.count);
}

cudaError_t launch_split_switch(const SplitSwitchJob *job, cudaStream_t stream) {
    LAUNCH_BARRIER_FREE(split_switch, split_grid(job->product.lift), POINTWISE_THREADS, stream,
                        *job);
    return cudaGetLastError();
}

cudaError_t launch_split_arrive(const SplitSwitchJob *job, cudaStream_t stream) {
    LAUNCH_BARRIER_FREE(split_arrive, split_grid(job->product.lift), POINTWISE_THREADS, stream,
                        *job);
    return cudaGetLastError();
}

cudaError_t launch_extend(const ExtendJob *job, cudaStream_t stream) {
    dim3 grid(job->ring.words / POINTWISE_THREADS, job->polys, job->limbs.count);
    LAUNCH_BARRIER_FREE(extend, grid, POINTWISE_THREADS, stream, *job);
    return cudaGetLastError();
}

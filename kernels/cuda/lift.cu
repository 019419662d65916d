/* Lifting groups of limbs to other primes, and the division that ends with one. */
#include "kernels/cuda/layout.cuh"
#include "kernels/cuda/ntt.cuh"

constexpr uint32_t CONVERT_THREADS = 128, CONVERT_WORDS = 2, CONVERT_TARGETS = 4;

KERNEL(ROW_THREADS, 8) inverse_rows(PARAMETER(LiftJob) job) {
    SHARED(uint64_t, tile, ROW_TILE);
    uint32_t limb = job.first_source + blockIdx.z, prime = job.limbs.primes[limb];
    const Modulus modulus = job.ring.moduli[prime];
    uint64_t x[ROW_HELD];
    load_row(x, source_limb(job, limb, job.first_poly + blockIdx.y) + row_word());
    inverse_row(x, tile, job.ring.log_n, row_word(), inverse_roots(job.ring, prime), modulus.q);
    UNROLL
    for (uint32_t i = 0; i < ROW_HELD; i++)
        x[i] = reduce_lazy(x[i], modulus);
    store_row(x, work_limb(job, limb, job.group_of[limb] + blockIdx.y) + row_word());
}

/* Leaves the lift's y_i, in [0, q). */
KERNEL(COLUMN_THREADS, 2) inverse_columns(PARAMETER(LiftJob) job) {
    SHARED(uint64_t, tile, COLUMN_TILE);
    uint32_t limb = job.first_source + blockIdx.z, prime = job.limbs.primes[limb];
    uint32_t group = job.group_of[limb] + blockIdx.y;
    uint64_t q = job.ring.moduli[prime].q;
    Columns columns(job.ring.log_n);
    uint64_t x[COLUMN_HELD];
    inverse_column_tile(x, tile, columns, inverse_roots(job.ring, prime), q,
                        work_limb(job, limb, group));
    uint32_t source = job.source_of[limb];
    Factor scale =
        job.ring.scales[job.groups[group].scales + source - job.groups[group].first_source];
    UNROLL
    for (uint32_t i = 0; i < COLUMN_HELD; i++)
        x[i] = subtract_if_reached(subtract_if_reached(multiply_lazy(x[i], scale, q), 2 * q), q);
    store_held(x, coefficient_limb(job, source, group) + columns.far_word(), columns.far_stride);
}

/* The lift's v for each of the thread's words. */
static DEVICE void count_wraps(const LiftJob &job, uint32_t word, Split (&wraps)[CONVERT_WORDS]) {
    const LiftGroup &group = job.groups[blockIdx.y];
    double sums[CONVERT_WORDS];
    UNROLL
    for (uint32_t i = 0; i < CONVERT_WORDS; i++)
        sums[i] = 0.5;
    for (uint32_t source = group.first_source; source < group.first_source + group.source_count;
         source++) {
        const uint64_t *y = coefficient_limb(job, source, blockIdx.y) + word;
        double reciprocal = job.ring.moduli[job.source_primes[source]].reciprocal;
        UNROLL
        for (uint32_t i = 0; i < CONVERT_WORDS; i++)
            sums[i] = __dadd_rn(sums[i], __dmul_rn((double)y[i * CONVERT_THREADS], reciprocal));
    }
    UNROLL
    for (uint32_t i = 0; i < CONVERT_WORDS; i++)
        wraps[i] = {(uint32_t)sums[i], 0};
}

struct ConvertTile {
    const uint64_t *weights[CONVERT_TARGETS];
    SplitSum sums[CONVERT_TARGETS][CONVERT_WORDS];

    DEVICE void add(uint32_t source, const Split (&y)[CONVERT_WORDS]) {
        UNROLL
        for (uint32_t target = 0; target < CONVERT_TARGETS; target++) {
            uint64_t weight = weights[target][source];
            UNROLL
            for (uint32_t i = 0; i < CONVERT_WORDS; i++)
                sums[target][i].add(y[i], {low_32(weight), high_32(weight)});
        }
    }
};

static DEVICE uint32_t target_limb(const LiftGroup &group, uint32_t target) {
    return target < group.first ? target : target + group.count;
}

/* Targets from `first` on. Those past the last repeat it, and are not stored. */
static DEVICE void convert_tile(const LiftJob &job, uint32_t word, uint32_t first,
                                const Split (&wraps)[CONVERT_WORDS]) {
    const LiftGroup &group = job.groups[blockIdx.y];
    uint32_t targets = job.limbs.count - group.count;
    ConvertTile tile = {};
    UNROLL
    for (uint32_t target = 0; target < CONVERT_TARGETS; target++) {
        uint32_t prime = job.limbs.primes[target_limb(group, smaller(first + target, targets - 1))];
        tile.weights[target] =
            job.ring.weights + job.ring.conversions[group.conversions + prime].weights;
    }
    for (uint32_t source = 0; source < group.source_count; source++) {
        const uint64_t *words =
            coefficient_limb(job, group.first_source + source, blockIdx.y) + word;
        Split y[CONVERT_WORDS];
        UNROLL
        for (uint32_t i = 0; i < CONVERT_WORDS; i++)
            y[i] = split(words[i * CONVERT_THREADS]);
        tile.add(source, y);
    }
    tile.add(group.source_count, wraps);
    UNROLL
    for (uint32_t target = 0; target < CONVERT_TARGETS; target++) {
        if (first + target >= targets)
            continue;
        uint32_t limb = target_limb(group, first + target);
        const Modulus modulus = job.ring.moduli[job.limbs.primes[limb]];
        UNROLL
        for (uint32_t i = 0; i < CONVERT_WORDS; i++)
            work_limb(job, limb, blockIdx.y)[word + i * CONVERT_THREADS] =
                reduce_montgomery_lazy(tile.sums[target][i].total(), modulus);
    }
}

/* The matrix of weights times the y_i and v, in register tiles; results are below 2^51. A block's
 * sources stay in the first-level cache between tiles, and v is found once, because some cards
 * have few double-precision units. */
KERNEL(CONVERT_THREADS, 4) convert(PARAMETER(LiftJob) job) {
    const LiftGroup &group = job.groups[blockIdx.y];
    if (group.source_count == 1)
        return;
    uint32_t word = blockIdx.x * CONVERT_THREADS * CONVERT_WORDS + threadIdx.x;
    Split wraps[CONVERT_WORDS];
    count_wraps(job, word, wraps);
    NO_UNROLL
    for (uint32_t first = 0; first < job.limbs.count - group.count; first += CONVERT_TARGETS)
        convert_tile(job, word, first, wraps);
}

/* A lift from one prime is only a centring, so it is done here, on the way in. */
KERNEL(COLUMN_THREADS, 2) forward_columns(PARAMETER(LiftJob) job) {
    SHARED(uint64_t, tile, COLUMN_TILE);
    const LiftGroup &group = job.groups[blockIdx.y];
    uint32_t limb = blockIdx.z, prime = job.limbs.primes[limb];
    if (owns_limb(group, limb))
        return;
    uint64_t q = job.ring.moduli[prime].q;
    const uint64_t *src = group.source_count == 1
                              ? coefficient_limb(job, group.first_source, blockIdx.y)
                              : work_limb(job, limb, blockIdx.y);
    Columns columns(job.ring.log_n);
    uint64_t x[COLUMN_HELD];
    load_held(x, src + columns.far_word(), columns.far_stride);
    if (group.source_count == 1) {
        uint64_t half = job.ring.moduli[job.source_primes[group.first_source]].half;
        uint64_t wrap = q - job.ring.conversions[group.conversions + prime].product;
        UNROLL
        for (uint32_t i = 0; i < COLUMN_HELD; i++)
            x[i] += x[i] >= half ? wrap : 0;
    }
    forward_column_tile(x, tile, columns, forward_roots(job.ring, prime), q,
                        work_limb(job, limb, blockIdx.y));
}

KERNEL(ROW_THREADS, 8) forward_rows(PARAMETER(LiftJob) job) {
    SHARED(uint64_t, tile, ROW_TILE);
    uint32_t limb = blockIdx.z, prime = job.limbs.primes[limb];
    uint64_t *words = work_limb(job, limb, blockIdx.y);
    if (owns_limb(job.groups[blockIdx.y], limb)) {
        uint32_t poly = job.first_poly + blockIdx.y - job.group_of[limb];
        uint64_t x[ROW_HELD];
        load_row(x, source_limb(job, limb, poly) + row_word());
        store_row(x, words + row_word());
        return;
    }
    finish_row(words, tile, job.ring.log_n, forward_roots(job.ring, prime), job.ring.moduli[prime]);
}

/* The lift's last pass, and (src - lift) / D + addend. */
KERNEL(ROW_THREADS, 8) divide_rows(PARAMETER(DivideJob) job) {
    SHARED(uint64_t, tile, ROW_TILE);
    const LiftJob &lift = job.lift;
    uint32_t prime = lift.limbs.primes[blockIdx.z];
    uint64_t q = lift.ring.moduli[prime].q;
    size_t offset = poly_offset(lift.ring, lift.src_polys, blockIdx.z, blockIdx.y) + row_word();
    uint64_t x[ROW_HELD];
    load_row(x, lift.work + offset);
    forward_row(x, tile, lift.ring.log_n, row_word(), forward_roots(lift.ring, prime), q);
    Factor divisor = lift.ring.conversions[lift.groups[0].conversions + prime].divisor;
    UNROLL
    for (uint32_t i = 0; i < ROW_HELD; i++) {
        size_t at = offset + i * ROW_LANES;
        uint64_t quotient = multiply_lazy(x[i] + q - lift.src[at], divisor, q);
        x[i] = reduce_small(quotient + (job.addend ? job.addend[at] : 0), q);
    }
    store_row(x, job.dst + offset);
}

cudaError_t launch_inverse_rows(const LiftJob *job, cudaStream_t stream) {
    dim3 grid = row_grid(job->ring.log_n, job->poly_count, job->source_count);
    LAUNCH(inverse_rows, grid, ROW_THREADS, stream, *job);
    return cudaGetLastError();
}

cudaError_t launch_inverse_columns(const LiftJob *job, cudaStream_t stream) {
    dim3 grid = column_grid(job->ring.log_n, job->poly_count, job->source_count);
    LAUNCH(inverse_columns, grid, column_threads(job->ring.log_n), stream, *job);
    return cudaGetLastError();
}

cudaError_t launch_convert(const LiftJob *job, cudaStream_t stream) {
    dim3 grid((1u << job->ring.log_n) / (CONVERT_THREADS * CONVERT_WORDS), job->group_count);
    LAUNCH_BARRIER_FREE(convert, grid, CONVERT_THREADS, stream, *job);
    return cudaGetLastError();
}

cudaError_t launch_forward_columns(const LiftJob *job, cudaStream_t stream) {
    dim3 grid = column_grid(job->ring.log_n, job->group_count, job->target_end);
    LAUNCH(forward_columns, grid, column_threads(job->ring.log_n), stream, *job);
    return cudaGetLastError();
}

cudaError_t launch_forward_rows(const LiftJob *job, cudaStream_t stream) {
    dim3 grid = row_grid(job->ring.log_n, job->group_count, job->limbs.count);
    LAUNCH(forward_rows, grid, ROW_THREADS, stream, *job);
    return cudaGetLastError();
}

cudaError_t launch_divide_rows(const DivideJob *job, cudaStream_t stream) {
    dim3 grid = row_grid(job->lift.ring.log_n, job->lift.group_count, job->lift.target_end);
    LAUNCH(divide_rows, grid, ROW_THREADS, stream, *job);
    return cudaGetLastError();
}

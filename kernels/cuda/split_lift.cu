/* A lift over a device's rows and columns. A pass is four stages in a thread's registers, and
 * leaves words in [0, q). */
#include "kernels/cuda/layout.cuh"
#include "kernels/cuda/ntt.cuh"
#include "kernels/cuda/split_jobs.h"

constexpr uint32_t SPLIT_THREADS = 128;

static DEVICE uint32_t thread_number() {
    return blockIdx.x * SPLIT_THREADS + threadIdx.x;
}

/* Where a held word of one of `limbs` limbs lies in by_rows. */
static DEVICE size_t mailed_word(const SplitLiftJob &job, uint32_t limbs, uint32_t limb,
                                 uint32_t word) {
    uint32_t log_row = job.lift.ring.log_n - JOB_PASS_STAGES;
    uint32_t column = word & ((1 << log_row) - 1), tiles = (1 << log_row) / JOB_TILE_COLUMNS;
    uint32_t device = ((column / JOB_TILE_COLUMNS + 1) * job.devices - 1) / tiles;
    uint32_t first = tiles * device / job.devices * JOB_TILE_COLUMNS;
    uint32_t width = tiles * (device + 1) / job.devices * JOB_TILE_COLUMNS - first;
    return (size_t)limbs * job.rows * first + (size_t)((word >> log_row) * limbs + limb) * width +
           column - first;
}

/* The thread's words in a pass along the rows. The last pass reaches back over stages that the one
 * before has done, and skips them. */
struct RowPass {
    uint32_t skipped, stride, word, node;
    bool idle, outermost, innermost;

    DEVICE explicit RowPass(const SplitLiftJob &job) {
        const DeviceRing &ring = job.lift.ring;
        uint32_t top = smaller(job.stage, ring.log_n - JOB_PASS_STAGES);
        uint32_t log_stride = ring.log_n - top - JOB_PASS_STAGES;
        skipped = job.stage - top;
        stride = 1 << log_stride;
        word = first_held(thread_number(), JOB_PASS_STAGES, log_stride);
        node = ((1 << ring.log_n) + ring.first_word + word) >> (ring.log_n - top);
        idle = word >> (ring.log_n - JOB_PASS_STAGES) >= job.rows;
        outermost = job.stage == JOB_PASS_STAGES;
        innermost = log_stride == 0;
    }
};

static DEVICE void reduce_held(uint64_t (&x)[JOB_ROWS], const Modulus &modulus) {
    UNROLL
    for (uint32_t i = 0; i < JOB_ROWS; i++)
        x[i] = reduce(x[i], modulus);
}

KERNEL(SPLIT_THREADS, 4) split_inverse_rows(PARAMETER(SplitLiftJob) job) {
    const LiftJob &lift = job.lift;
    RowPass pass(job);
    if (pass.idle)
        return;
    uint32_t limb = lift.first_source + blockIdx.z, prime = lift.limbs.primes[limb];
    const Modulus modulus = lift.ring.moduli[prime];
    uint64_t *work = work_limb(lift, limb, lift.group_of[limb] + blockIdx.y);
    const uint64_t *src =
        pass.innermost ? source_limb(lift, limb, lift.first_poly + blockIdx.y) : work;
    uint64_t x[JOB_ROWS];
    load_held(x, src + pass.word, pass.stride);
    inverse_stages<JOB_PASS_STAGES>(x, pass.skipped, JOB_PASS_STAGES, pass.node,
                                    inverse_roots(lift.ring, prime), modulus.q);
    reduce_held(x, modulus);
    if (!pass.outermost) {
        store_held(x, work + pass.word, pass.stride);
        return;
    }
    uint32_t source = blockIdx.z * lift.poly_count + blockIdx.y;
    UNROLL
    for (uint32_t i = 0; i < JOB_ROWS; i++)
        job.by_rows[mailed_word(job, job.sources, source, pass.word + i * pass.stride)] = x[i];
}

/* Leaves the lift's y_i. */
KERNEL(SPLIT_THREADS, 4) split_inverse_columns(PARAMETER(SplitLiftJob) job) {
    const LiftJob &lift = job.lift;
    if (thread_number() >= job.columns)
        return;
    uint32_t limb = lift.first_source + blockIdx.z, prime = lift.limbs.primes[limb];
    const LiftGroup &group = lift.groups[lift.group_of[limb] + blockIdx.y];
    uint64_t q = lift.ring.moduli[prime].q;
    uint64_t *words = job.source_columns + thread_number() +
                      (size_t)(blockIdx.z * lift.poly_count + blockIdx.y) * job.columns;
    uint64_t x[JOB_ROWS];
    load_held(x, words, job.sources * job.columns);
    inverse_stages<JOB_PASS_STAGES>(x, 0, JOB_PASS_STAGES, 1, inverse_roots(lift.ring, prime), q);
    Factor scale = lift.ring.scales[group.scales + limb - group.first];
    UNROLL
    for (uint32_t i = 0; i < JOB_ROWS; i++)
        x[i] = reduce_small(multiply_lazy(x[i], scale, q), q);
    store_held(x, words, job.sources * job.columns);
}

/* Targets are numbered group by group, without a group's own limbs. */
static DEVICE uint32_t target_number(const LiftJob &job, uint32_t number, uint32_t limb) {
    const LiftGroup &group = job.groups[number];
    if (group.first >= job.target_end)
        return number * job.target_end + limb;
    uint32_t earlier_own = group.first + number % job.poly_count * group.count;
    return number * job.target_end - earlier_own + limb - (limb < group.first ? 0 : group.count);
}

KERNEL(SPLIT_THREADS, 4) split_convert(PARAMETER(SplitLiftJob) job) {
    const LiftJob &lift = job.lift;
    const LiftGroup &group = lift.groups[blockIdx.y];
    size_t row = thread_number() / job.columns, column = thread_number() % job.columns;
    size_t step = (size_t)lift.poly_count * job.columns;
    const uint64_t *y = job.source_columns + group.first_source * step + column +
                        (row * job.sources + blockIdx.y % lift.poly_count) * job.columns;
    double wraps = 0.5;
    for (uint32_t i = 0; i < group.count; i++) {
        double reciprocal = lift.ring.moduli[lift.limbs.primes[group.first + i]].reciprocal;
        wraps = __dadd_rn(wraps, __dmul_rn((double)y[i * step], reciprocal));
    }
    for (uint32_t limb = 0; limb < lift.target_end; limb++) {
        if (owns_limb(group, limb))
            continue;
        uint32_t prime = lift.limbs.primes[limb];
        const uint64_t *weights =
            lift.ring.weights + lift.ring.conversions[group.conversions + prime].weights;
        SplitSum sum = {};
        for (uint32_t i = 0; i <= group.count; i++)
            sum.add(split(i < group.count ? y[i * step] : (uint32_t)wraps),
                    {low_32(weights[i]), high_32(weights[i])});
        size_t target = row * job.targets + target_number(lift, blockIdx.y, limb);
        job.target_columns[target * job.columns + column] =
            reduce_montgomery_lazy(sum.total(), lift.ring.moduli[prime]);
    }
}

KERNEL(SPLIT_THREADS, 4) split_forward_columns(PARAMETER(SplitLiftJob) job) {
    const LiftJob &lift = job.lift;
    uint32_t limb = blockIdx.z, prime = lift.limbs.primes[limb];
    if (thread_number() >= job.columns || owns_limb(lift.groups[blockIdx.y], limb))
        return;
    const Modulus modulus = lift.ring.moduli[prime];
    uint64_t *words = job.target_columns + thread_number() +
                      (size_t)target_number(lift, blockIdx.y, limb) * job.columns;
    uint64_t x[JOB_ROWS];
    load_held(x, words, job.targets * job.columns);
    forward_stages<JOB_PASS_STAGES>(x, 0, JOB_PASS_STAGES, 1,
                                    RootTable{forward_roots(lift.ring, prime)}, modulus.q);
    reduce_held(x, modulus);
    store_held(x, words, job.targets * job.columns);
}

KERNEL(SPLIT_THREADS, 4) split_forward_rows(PARAMETER(SplitLiftJob) job) {
    const LiftJob &lift = job.lift;
    RowPass pass(job);
    uint32_t limb = blockIdx.z, prime = lift.limbs.primes[limb];
    bool own = owns_limb(lift.groups[blockIdx.y], limb);
    if (pass.idle || (own && !pass.outermost))
        return;
    uint64_t *work = work_limb(lift, limb, blockIdx.y) + pass.word;
    uint64_t x[JOB_ROWS];
    if (own) {
        uint32_t poly = lift.first_poly + blockIdx.y - lift.group_of[limb];
        load_held(x, source_limb(lift, limb, poly) + pass.word, pass.stride);
        store_held(x, work, pass.stride);
        return;
    }
    uint32_t target = target_number(lift, blockIdx.y, limb);
    UNROLL
    for (uint32_t i = 0; i < JOB_ROWS; i++)
        x[i] = pass.outermost
                   ? job.by_rows[mailed_word(job, job.targets, target, pass.word + i * pass.stride)]
                   : work[i * pass.stride];
    const Modulus modulus = lift.ring.moduli[prime];
    forward_stages<JOB_PASS_STAGES>(x, pass.skipped, JOB_PASS_STAGES, pass.node,
                                    RootTable{forward_roots(lift.ring, prime)}, modulus.q);
    reduce_held(x, modulus);
    store_held(x, work, pass.stride);
}

/* (src - lift) / D + addend. */
KERNEL(SPLIT_THREADS, 8) split_divide(PARAMETER(DivideJob) job) {
    const LiftJob &lift = job.lift;
    uint32_t prime = lift.limbs.primes[blockIdx.z];
    uint64_t q = lift.ring.moduli[prime].q;
    size_t at = poly_offset(lift.ring, lift.src_polys, blockIdx.z, blockIdx.y) + thread_number();
    Factor divisor = lift.ring.conversions[lift.groups[0].conversions + prime].divisor;
    uint64_t quotient = multiply_lazy(lift.work[at] + q - lift.src[at], divisor, q);
    job.dst[at] = reduce_small(quotient + (job.addend ? job.addend[at] : 0), q);
}

static dim3 split_grid(uint32_t threads, uint32_t polys, uint32_t limbs) {
    return dim3((threads + SPLIT_THREADS - 1) / SPLIT_THREADS, polys, limbs);
}

cudaError_t launch_split_inverse_rows(const SplitLiftJob *job, cudaStream_t stream) {
    const LiftJob &lift = job->lift;
    dim3 grid = split_grid(lift.ring.words / JOB_ROWS, lift.poly_count, lift.source_count);
    LAUNCH_BARRIER_FREE(split_inverse_rows, grid, SPLIT_THREADS, stream, *job);
    return cudaGetLastError();
}

cudaError_t launch_split_inverse_columns(const SplitLiftJob *job, cudaStream_t stream) {
    dim3 grid = split_grid(job->columns, job->lift.poly_count, job->lift.source_count);
    LAUNCH_BARRIER_FREE(split_inverse_columns, grid, SPLIT_THREADS, stream, *job);
    return cudaGetLastError();
}

cudaError_t launch_split_convert(const SplitLiftJob *job, cudaStream_t stream) {
    static_assert(JOB_ROWS * JOB_TILE_COLUMNS % SPLIT_THREADS == 0, "no thread is idle");
    dim3 grid = split_grid(JOB_ROWS * job->columns, job->lift.group_count, 1);
    LAUNCH_BARRIER_FREE(split_convert, grid, SPLIT_THREADS, stream, *job);
    return cudaGetLastError();
}

cudaError_t launch_split_forward_columns(const SplitLiftJob *job, cudaStream_t stream) {
    dim3 grid = split_grid(job->columns, job->lift.group_count, job->lift.target_end);
    LAUNCH_BARRIER_FREE(split_forward_columns, grid, SPLIT_THREADS, stream, *job);
    return cudaGetLastError();
}

cudaError_t launch_split_forward_rows(const SplitLiftJob *job, cudaStream_t stream) {
    const LiftJob &lift = job->lift;
    dim3 grid = split_grid(lift.ring.words / JOB_ROWS, lift.group_count, lift.target_end);
    LAUNCH_BARRIER_FREE(split_forward_rows, grid, SPLIT_THREADS, stream, *job);
    return cudaGetLastError();
}

cudaError_t launch_split_divide(const DivideJob *job, cudaStream_t stream) {
    dim3 grid = split_grid(job->lift.ring.words, job->lift.group_count, job->lift.target_end);
    LAUNCH_BARRIER_FREE(split_divide, grid, SPLIT_THREADS, stream, *job);
    return cudaGetLastError();
}

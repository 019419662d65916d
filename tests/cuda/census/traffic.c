#include "tests/cuda/census/traffic.h"

#include <inttypes.h>
#include <stdio.h>

#include "kernels/cuda/split_jobs.h"

enum {
    ROOT_LIMBS = sizeof(Factor) / sizeof(uint64_t) /* a row pass reads nearly all of a prime's */
};

static const char *current_section;

void traffic_begin(const char *section) {
    current_section = section;
}

#define LAUNCHER(kernel, Job, words)                                                               \
    cudaError_t launch_##kernel(const Job *job, cudaStream_t stream) {                             \
        (void)stream;                                                                              \
        printf("%s " #kernel " %" PRIu64 "\n", current_section, sizeof(uint64_t) * (words));       \
        return cudaSuccess;                                                                        \
    }

static uint64_t words_of(const DeviceRing *ring, uint64_t limbs) {
    return limbs << ring->log_n;
}

static uint64_t sources(const LiftJob *job) {
    return (uint64_t)job->source_count * job->poly_count;
}

static uint64_t targets(const LiftJob *job) {
    return (uint64_t)job->group_count * job->limbs.count - sources(job);
}

/* The groups of one limb, which skip the conversion. */
static uint64_t singles(const LiftJob *job) {
    uint64_t count = 0;
    for (uint32_t i = 0; i < job->group_count; i++)
        count += job->groups[i].count == 1;
    return count;
}

static uint64_t forward_column_limbs(const LiftJob *job) {
    return 2 * targets(job) - singles(job) * (job->limbs.count - 1) + singles(job);
}

/* Digits and their keys, the source's other polys, dst and the addend. */
static uint64_t switch_limbs(const SwitchJob *job) {
    const LiftJob *lift = &job->lift;
    return (uint64_t)lift->limbs.count * (3 * lift->group_count + (job->addend ? 4 : 2)) +
           (uint64_t)lift->source_count * lift->first_poly;
}

static uint64_t divide_limbs(const DivideJob *job) {
    return targets(&job->lift) * (job->addend ? 4 : 3) +
           (uint64_t)ROOT_LIMBS * job->lift.target_end;
}

/* An operand counts once for each term that has it. */
static uint64_t combine_words(const CombineJob *job) {
    uint64_t words = words_of(&job->ring, job->polys);
    for (const CombineTerm *term = job->terms; term != job->terms + job->term_count; term++) {
        words += words_of(&job->ring, (term->a ? term->polys : 0) + (term->b ? 2 : 0));
        words += term->plain.words ? words_of(&job->ring, 1) >> term->plain.shift : 0;
    }
    return words * job->limbs.count;
}

static uint64_t matmul_words(const MatmulJob *job) {
    uint64_t ciphertexts = job->columns + (uint64_t)job->rows * (job->accumulate ? 2 : 1);
    uint64_t weights = words_of(&job->ring, (uint64_t)job->rows * job->columns) >> job->plain.shift;
    return (words_of(&job->ring, 2 * ciphertexts) + weights) * job->limbs.count;
}

static uint64_t encode_words(const EncodeJob *job, uint64_t copies, uint64_t roots) {
    return (copies * job->rows + roots * job->limbs.count) << job->log_size;
}

LAUNCHER(inverse_rows, LiftJob,
         words_of(&job->ring, 2 * sources(job) + (uint64_t)ROOT_LIMBS * job->source_count))
LAUNCHER(inverse_columns, LiftJob, words_of(&job->ring, 2 * sources(job)))
LAUNCHER(convert, LiftJob,
         words_of(&job->ring, (job->group_count - singles(job)) * job->limbs.count))
LAUNCHER(forward_columns, LiftJob, words_of(&job->ring, forward_column_limbs(job)))
LAUNCHER(forward_rows, LiftJob,
         words_of(&job->ring, (uint64_t)job->limbs.count *(2 * job->group_count + ROOT_LIMBS)))
LAUNCHER(divide_rows, DivideJob, words_of(&job->lift.ring, divide_limbs(job)))
LAUNCHER(switch_rows, SwitchJob,
         words_of(&job->lift.ring,
                  switch_limbs(job) + (uint64_t)ROOT_LIMBS * job->lift.limbs.count))
LAUNCHER(switch_stored, SwitchJob, words_of(&job->lift.ring, switch_limbs(job)))
LAUNCHER(extend, ExtendJob,
         words_of(&job->ring, (uint64_t)job->polys *(job->src_limbs + job->limbs.count)))
LAUNCHER(combine, CombineJob, combine_words(job))
LAUNCHER(matmul, MatmulJob, matmul_words(job))
LAUNCHER(encode_short, EncodeJob, encode_words(job, job->limbs.count + 1, ROOT_LIMBS))
LAUNCHER(encode_columns, EncodeJob, encode_words(job, job->limbs.count + 1, 0))
LAUNCHER(encode_rows, EncodeJob, encode_words(job, UINT64_C(2) * job->limbs.count, ROOT_LIMBS))

/* The census takes a plan for one device, which launches none of these. */
#define UNCOUNTED(kernel, Job)                                                                     \
    cudaError_t launch_##kernel(const Job *job, cudaStream_t stream) {                             \
        (void)job;                                                                                 \
        (void)stream;                                                                              \
        return cudaErrorInvalidValue;                                                              \
    }

UNCOUNTED(split_inverse_rows, SplitLiftJob)
UNCOUNTED(split_inverse_columns, SplitLiftJob)
UNCOUNTED(split_convert, SplitLiftJob)
UNCOUNTED(split_forward_columns, SplitLiftJob)
UNCOUNTED(split_forward_rows, SplitLiftJob)
UNCOUNTED(split_divide, DivideJob)
UNCOUNTED(split_switch, SplitSwitchJob)
UNCOUNTED(split_arrive, SplitSwitchJob)
UNCOUNTED(split_plain, SplitPlainJob)

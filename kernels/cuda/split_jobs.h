/* The kernels of a plan split by coefficient. A device holds some of the 16 rows of each limb. A
 * transform's first four stages work down the columns and the rest along a row, so a lift turns
 * rows into columns and back, in the layouts of runtime/courier.h. */
#ifndef AEGIS_KERNELS_CUDA_SPLIT_JOBS_H
#define AEGIS_KERNELS_CUDA_SPLIT_JOBS_H

#include "kernels/cuda/jobs.h"

#ifdef __cplusplus
extern "C" {
#endif

enum {
    JOB_PASS_STAGES = 4,
    JOB_ROWS = 1 << JOB_PASS_STAGES,
    JOB_TILE_COLUMNS = 16
};

typedef struct {
    LiftJob lift;
    uint64_t *by_rows, *source_columns, *target_columns;
    uint32_t sources, targets; /* limbs of all groups */
    uint32_t devices, rows, columns;
    uint32_t stage; /* the first of a pass along the rows: 4, 8 and so on */
} SplitLiftJob;

/* Of `rows` rows from the ring's first_word on. */
typedef struct {
    SwitchJob product;
    uint64_t *outbox;
    const uint64_t *inbox;
    uint32_t rows, arrival_count;
    uint8_t images[JOB_ROWS];    /* by own row */
    int8_t departures[JOB_ROWS]; /* by own row: a slot of the outbox, or negative */
    uint8_t arrivals[JOB_ROWS];  /* by slot of the inbox: an own row */
} SplitSwitchJob;

/* Word i of a kept plaintext is word (first + i) >> spread of the whole one. */
typedef struct {
    const uint64_t *src; /* [limb][rows][2^log_size] */
    uint64_t *dst;       /* [limb][limb_words], each starting with [rows][row_words] */
    uint64_t limb_words;
    uint32_t limbs, rows, log_size, row_words, first, count, spread, unused;
} SplitPlainJob;

/* The inverse passes go from the last stage down, from lift.src to by_rows. */
cudaError_t launch_split_inverse_rows(const SplitLiftJob *job, cudaStream_t stream);

/* These three go from source_columns to target_columns. */
cudaError_t launch_split_inverse_columns(const SplitLiftJob *job, cudaStream_t stream);
cudaError_t launch_split_convert(const SplitLiftJob *job, cudaStream_t stream);
cudaError_t launch_split_forward_columns(const SplitLiftJob *job, cudaStream_t stream);

/* The forward passes go from by_rows to lift.work, which ends as launch_forward_rows leaves it. */
cudaError_t launch_split_forward_rows(const SplitLiftJob *job, cudaStream_t stream);

cudaError_t launch_split_divide(const DivideJob *job, cudaStream_t stream);
cudaError_t launch_split_switch(const SplitSwitchJob *job, cudaStream_t stream);
cudaError_t launch_split_arrive(const SplitSwitchJob *job, cudaStream_t stream);
cudaError_t launch_split_plain(const SplitPlainJob *job, cudaStream_t stream);

#ifdef __cplusplus
}
#endif
#endif

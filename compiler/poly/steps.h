/* A step computes some cells of one op on their devices, and sends them to their readers. */
#ifndef AEGIS_COMPILER_POLY_STEPS_H
#define AEGIS_COMPILER_POLY_STEPS_H

#include "compiler/poly/copies.h"
#include "compiler/poly/routines.h"
#include "compiler/poly/split_steps.h"

typedef struct {
    Catalog catalog;
    Routines routines;
    Exchange exchange;
    Copies copies;
    const Placement *placement;
    const CompileOptions *options;
    struct KeptBabies *kept_babies; /* by device */
    StepStart *step_starts;         /* on the first device */
    uint32_t step_count;

    /* Of the call being written. */
    CallArgument arguments[PLAN_MAX_PARAMETERS];
    uint32_t argument_count;
} Lowering;

/* Writes the calls that compute a task into `result`. */
typedef struct {
    void (*write)(Lowering *lowering, HeValue value, Task task, Pieces result, const void *context);
    const void *context;
} TaskWriter;

/* The cells' tasks, the ReduceScatter of their shares, and the AllGather of the results. */
void lower_tasks(Lowering *lowering, HeValue value, const uint32_t *cells, uint32_t count,
                 TaskWriter writer);

/* The same in parts, for any op but an input, a transform or a bootstrap. Other steps may come
 * between them. send_shares takes the shares of `tiles` on the devices that are not `absent`;
 * finish_cells takes any that are left. */
typedef struct Step Step;
Step *begin_cells(Lowering *lowering, HeValue value, const uint32_t *cells, uint32_t count);
void send_shares(Step *step, HeSpan tiles, uint64_t absent);
void finish_cells(Step *step);

/* Results go out in portions, so that most travel while the rest are computed. */
enum {
    PORTIONS = 4
};

/* Of a device's result number `index` of `count`. */
static inline uint32_t portion_of(const Lowering *lowering, uint32_t index, uint32_t count) {
    return lowering->exchange.overlap ? index * PORTIONS / count : 0;
}

void lower_bootstraps(Lowering *lowering, HeValue value, const uint32_t *cells, uint32_t count);

/* A transform: under DIVISION_NONE, and under DIVISION_SUMMANDS. */
void lower_columns(Lowering *lowering, HeValue value, HeSpan tiles);
void lower_rows(Lowering *lowering, HeValue value);

/* Calls `routine` with `result`, the arguments added so far, and the task's operands from number
 * `first_operand` on. */
void call_task(Lowering *lowering, HeValue value, Task task, uint32_t routine, Pieces result,
               uint32_t first_operand);
void add_argument(Lowering *lowering, Ref ref, uint64_t stride);

/* Sorts by `key`, keeping the order of equals. */
typedef struct {
    uint64_t key;
    uint32_t item;
} Ranked;

void sort_ranked(Ranked *items, uint32_t count);

#endif

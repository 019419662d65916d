/* The routine that computes an HE op's cells. */
#ifndef AEGIS_COMPILER_POLY_ROUTINES_H
#define AEGIS_COMPILER_POLY_ROUTINES_H

#include "compiler/planner/placement.h"
#include "compiler/poly/alarm.h"
#include "compiler/poly/bootstrap.h"
#include "compiler/poly/cell.h"

typedef struct {
    Catalog *catalog;
    Bootstrapper bootstrapper;
    Alarm alarm;
} Routines;

static inline bool feeds_alarm(const HeOp *op, Task task) {
    return he_is_watched(op) && !task.branch.rank;
}

/* The task's share of the op. The block number is the cell's group. The parameters are the result,
 * then each operand's cells by tile and group, and last the alarm's sum if it feeds
 * that. It computes one ciphertext, unless computes_whole_cells. */
uint32_t op_routine(Routines *routines, HeValue value, Task task);

/* A row sum of `count` ciphertexts. */
uint32_t row_sum_routine(Routines *routines, HeValue value, uint32_t count);

/* (`count` results, `count` operands), for one or two ciphertexts. */
uint32_t bootstrap_routine(Routines *routines, HeValue value, uint32_t count);

/* The sum of all the runs' ciphertexts. */
uint32_t addition_routine(Routines *routines, uint32_t level, Runs runs);

#endif

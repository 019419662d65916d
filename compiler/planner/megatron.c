/* Row-wise tensor parallelism. A device multiplies its own slice of the features by its rows of
 * each matrix, and the partial sums are reduced. The next layer needs only a slice again, so the
 * AllReduce stops after its ReduceScatter, and no nonlinear layer is computed twice. */
#include "compiler/planner/strategies.h"

#include "compiler/planner/deals.h"

void place_megatron(Pass *pass, Placement *placement) {
    for (HeValue value = 1; value < placement->he->op_count; value++) {
        deal_by_heads_if_even(placement, value);
        if (placement->he->ops[value].kind == HE_TRANSFORM)
            placement->divisions[value] = DIVISION_SUMMANDS;
    }
    send_before_bootstrapping(pass, placement, true);
}

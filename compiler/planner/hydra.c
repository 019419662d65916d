/* Column-wise tensor parallelism with replicated activations: each device makes some output groups
 * of a matrix, and then all gather all of them. A nonlinear layer is a tree of tasks whose first
 * level is its ciphertexts; where those are too few, their polynomials' branches are dealt too. */
#include "compiler/planner/strategies.h"

#include "compiler/planner/deals.h"

void place_hydra(Pass *pass, Placement *placement) {
    const HeProgram *he = placement->he;
    for (HeValue value = 1; value < he->op_count; value++) {
        const HeOp *op = &he->ops[value];
        deal_by_heads_if_even(placement, value);
        placement->replicated[value] = op->kind == HE_TRANSFORM;
        if (tree_branches(placement, op) > 1)
            placement->divisions[value] = DIVISION_TREE;
    }
    send_before_bootstrapping(pass, placement, true);
}

/* The paper's placement. Ciphertexts stay whole, and each device takes a run of groups in every
 * tile: so a device holds whole output groups of each weight matrix, and a slice of every token. */
#include "compiler/planner/strategies.h"

#include "compiler/planner/deals.h"

void place_aegis(Pass *pass, Placement *placement) {
    for (HeValue value = 1; value < placement->he->op_count; value++)
        deal_by_slices(placement, value);
    send_before_bootstrapping(pass, placement, false);
}

/* A step of bootstraps. Each device takes its ciphertexts two at a time, whatever their cells. */
#include "compiler/poly/steps.h"

#include "base/integers.h"

typedef struct {
    Ref result, operand;
} Refresh;

static void call_bootstrap(Lowering *lowering, HeValue value, uint32_t device,
                           const Refresh *refreshes, uint32_t count) {
    CallArgument arguments[4] = {0};
    for (uint32_t i = 0; i < count; i++) {
        arguments[i].ref = refreshes[i].result;
        arguments[count + i].ref = refreshes[i].operand;
    }
    emit_call(&lowering->exchange.devices[device].compute,
              bootstrap_routine(&lowering->routines, value, count), 0, 1, arguments);
}

static void lower_portion(Lowering *lowering, HeValue value, const uint32_t *cells,
                          uint32_t count) {
    Refresh pairs[PLAN_MAX_DEVICES][2];
    uint32_t filled[PLAN_MAX_DEVICES] = {0};
    for (const uint32_t *cell = cells; cell < cells + count; cell++) {
        Pieces result = copies_create(&lowering->copies, value, *cell);
        uint32_t device = result.device;
        Pieces operand =
            copies_fetch(&lowering->copies, lowering->placement->he->ops[value].a, *cell, device);
        for (uint32_t i = 0; i < result.count; i++) {
            pairs[device][filled[device]++] = (Refresh){ref_at(result.ref, i * result.stride, 0),
                                                        ref_at(operand.ref, i * operand.stride, 0)};
            if (filled[device] == 2)
                call_bootstrap(lowering, value, device, pairs[device], 2);
            filled[device] %= 2;
        }
    }
    for (uint32_t device = 0; device < lowering->placement->devices; device++)
        if (filled[device])
            call_bootstrap(lowering, value, device, pairs[device], 1);
    for (const uint32_t *cell = cells; cell < cells + count; cell++)
        copies_publish(&lowering->copies, value, *cell);
    copies_flush(&lowering->copies, value);
}

void lower_bootstraps(Lowering *lowering, HeValue value, const uint32_t *cells, uint32_t count) {
    const uint8_t *owners = lowering->placement->owners[value];
    uint32_t *chosen = PASS_NEW(lowering->catalog.pass, uint32_t, count),
             owned[PLAN_MAX_DEVICES] = {0};
    for (uint32_t i = 0; i < count; i++)
        owned[owners[cells[i]]]++;
    for (uint32_t portion = 0; portion < PORTIONS; portion++) {
        uint32_t seen[PLAN_MAX_DEVICES] = {0}, taken = 0;
        for (uint32_t i = 0; i < count; i++) {
            uint32_t owner = owners[cells[i]];
            if (portion_of(lowering, seen[owner]++ / 2, ceil_div(owned[owner], 2)) == portion)
                chosen[taken++] = cells[i];
        }
        if (taken)
            lower_portion(lowering, value, chosen, taken);
    }
}

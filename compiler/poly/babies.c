#include "compiler/poly/babies.h"

#include "compiler/poly/complex.h"
#include "compiler/poly/rotations.h"

struct KeptBabies {
    HeValue value;
    uint32_t tile, level, count, stride;
    bool wrapped, settled;
    Ref *inputs;
};

Ref baby_steps(Lowering *lowering, const HeOp *op, const MatrixPlan *matrix, uint32_t cell,
               uint32_t device) {
    Pass *pass = lowering->catalog.pass;
    if (!lowering->kept_babies)
        lowering->kept_babies = PASS_NEW(pass, struct KeptBabies, lowering->placement->devices);
    struct KeptBabies *kept = &lowering->kept_babies[device];
    uint32_t inputs = matrix->diagonals.inputs, stride = matrix->diagonals.stride;
    uint32_t tile = cell / inputs, level = op->level + 1, count = matrix->steps.babies;
    if (kept->value != op->a || kept->tile != tile || kept->level != level ||
        kept->count != count || kept->stride != stride || kept->wrapped != matrix->wrapped ||
        kept->settled != matrix->steps.settled)
        *kept = (struct KeptBabies){op->a,
                                    tile,
                                    level,
                                    count,
                                    stride,
                                    matrix->wrapped,
                                    matrix->steps.settled,
                                    PASS_NEW(pass, Ref, inputs)};
    if (kept->inputs[cell % inputs].space != REF_NONE)
        return kept->inputs[cell % inputs];
    Cipher x = {.ref = copies_fetch(&lowering->copies, op->a, cell, device).ref, .level = level};
    Emitter *stream = &lowering->exchange.devices[device].compute;
    x.ref.polys = 2;
    x = matrix->wrapped ? emit_wrapping_operand(stream, x) : x;
    Ref babies =
        (matrix->steps.settled ? emit_settled_steps : emit_baby_steps)(stream, x, stride, count)
            .ref;
    if (matrix->steps.keep_babies)
        kept->inputs[cell % inputs] = babies;
    return babies;
}

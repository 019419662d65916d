/* The polynomial IR's rules. A failure is a fault of the compiler, not of the model. */
#include "compiler/poly/poly.h"

#include <stdlib.h>

#include "base/parallel.h"
#include "plans/operands.h"
#include "plans/verify.h"

static Status verify_instruction(const Plan *plan, const Instruction *instruction,
                                 const PolyBuffers *buffers, bool *written) {
    MemoryOperand operand;
    for (OperandCursor c = operands_of(plan, instruction); operands_next(&c, &operand);) {
        const Ref *ref = operand.ref;
        if (ref->space != REF_BUFFER)
            continue;
        if (ref->index >= buffers->count)
            return status_error("%s is buffer %%%u, which does not exist", operand.role,
                                ref->index);
        uint64_t words = buffers->items[ref->index].words;
        if (ref->offset > words || operand.words > words - ref->offset)
            return status_error("%s runs past the end of %%%u", operand.role, ref->index);
        bool is_result = instruction->opcode == OP_CALL && operand.written;
        if (operand.read && !is_result && !written[ref->index])
            return status_error("%s reads %%%u before anything writes it", operand.role,
                                ref->index);
    }
    for (OperandCursor c = operands_of(plan, instruction); operands_next(&c, &operand);)
        if (operand.written && operand.ref->space == REF_BUFFER)
            written[operand.ref->index] = true;
    return STATUS_OK;
}

/* With `receives`, only those; otherwise all else. */
static Status verify_code(const Plan *plan, const Code *code, bool receives,
                          const PolyBuffers *buffers, bool *written) {
    for (uint32_t at = 0; at < code->count; at++)
        if ((code->instructions[at].opcode == OP_RECEIVE) == receives)
            TRY(status_context(verify_instruction(plan, &code->instructions[at], buffers, written),
                               "instruction %u", at));
    return STATUS_OK;
}

/* The plan's verifier orders the two streams; here a receive counts as first, and a send as last.
 */
static Status verify_unit(const Plan *plan, const Code *code, const Code *communication,
                          const PolyBuffers *buffers) {
    bool *written = calloc(buffers->count + 1, sizeof *written);
    if (!written)
        return status_out_of_memory();
    Status status = verify_code(plan, communication, true, buffers, written);
    if (!status)
        status = verify_code(plan, code, false, buffers, written);
    if (!status)
        status = verify_code(plan, communication, false, buffers, written);
    free(written);
    return status;
}

static Status verify_device(void *context, uint32_t worker, size_t index) {
    (void)worker;
    const PolyProgram *program = context;
    const DeviceProgram *device = &program->plan.devices[index];
    return status_context(verify_unit(&program->plan, &device->compute, &device->communication,
                                      &program->device_buffers[index]),
                          "invalid polynomial IR on device %zu", index);
}

static Status verify_routine(void *context, uint32_t worker, size_t index) {
    (void)worker;
    const PolyProgram *program = context;
    const Routine *routine = &program->plan.routines[index];
    return status_context(
        verify_unit(&program->plan, &routine->code, &(Code){0}, &program->routine_buffers[index]),
        "invalid polynomial IR in routine %zu (%s)", index, routine->name);
}

Status poly_verify(const PolyProgram *program) {
    const Plan *plan = &program->plan;
    uint32_t workers = plan_pass_workers(plan);
    TRY(parallel_for(plan->routine_count, workers, verify_routine, (void *)program));
    return parallel_for(plan_program_count(plan), workers, verify_device, (void *)program);
}

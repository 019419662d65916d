#include "compiler/he/evaluate.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/arena.h"
#include "compiler/graph/interval.h"
#include "compiler/he/clear.h"
#include "compiler/he/noise.h"
#include "compiler/he/slots.h"

/* Noise is read from a pool of normal samples, starting at one of this many places. */
enum {
    NOISE_STARTS = 1 << 16
};

struct HeEvaluator {
    Arena arena;
    ClearState state;
    double *pool;
    uint64_t random;
};

static uint32_t next_random(HeEvaluator *evaluator) {
    evaluator->random = evaluator->random * UINT64_C(6364136223846793005) + 1;
    return (uint32_t)(evaluator->random >> 32);
}

static size_t size_of(const HeProgram *program, HeValue value) {
    return he_ciphertexts(&program->ops[value]) * layout_period(&program->packing.layout);
}

/* A value takes over the slots of a dead one of the same size. */
static Status assign_storage(HeEvaluator *evaluator) {
    const HeProgram *program = evaluator->state.program;
    double **values = evaluator->state.values;
    HeValue *last_use, *owners;
    ARENA_NEW(&evaluator->arena, last_use, program->op_count);
    ARENA_NEW(&evaluator->arena, owners, program->op_count);
    for (HeValue value = 1; value < program->op_count; value++)
        for (uint32_t i = 0; i < he_operand_count(&program->ops[value]); i++)
            last_use[he_operand(&program->ops[value], i).value] = value;
    for (HeValue value = 1, count = 0; value < program->op_count; value++) {
        uint32_t i = 0;
        while (i < count && (last_use[owners[i]] >= value ||
                             size_of(program, owners[i]) != size_of(program, value)))
            i++;
        if (i < count)
            values[value] = values[owners[i]];
        else
            ARENA_NEW(&evaluator->arena, values[value], size_of(program, value));
        owners[i] = value;
        count += i == count;
    }
    return STATUS_OK;
}

static Status prepare(HeEvaluator *evaluator) {
    const HeProgram *program = evaluator->state.program;
    size_t pool_size = (size_t)layout_period(&program->packing.layout) + NOISE_STARTS;
    ARENA_NEW(&evaluator->arena, evaluator->state.values, program->op_count);
    ARENA_NEW(&evaluator->arena, evaluator->state.scratch, clear_scratch_size(program));
    ARENA_NEW(&evaluator->arena, evaluator->pool, pool_size);
    for (size_t i = 0; i < pool_size; i++) {
        double radius = sqrt(-2 * log(ldexp(next_random(evaluator) + 1.0, -32)));
        evaluator->pool[i] = radius * cos(ldexp(2 * M_PI * next_random(evaluator), -32));
    }
    return assign_storage(evaluator);
}

Status he_evaluator_create(const HeProgram *program, HeEvaluator **out) {
    *out = NULL;
    if (program->graph->shape_only)
        return status_error("the model has no weights, so it cannot be evaluated");
    HeEvaluator *evaluator = calloc(1, sizeof *evaluator);
    if (!evaluator)
        return status_out_of_memory();
    evaluator->state.program = program;
    Status status = prepare(evaluator);
    if (status)
        he_evaluator_destroy(evaluator);
    else
        *out = evaluator;
    return status;
}

void he_evaluator_destroy(HeEvaluator *evaluator) {
    if (evaluator)
        arena_release(&evaluator->arena);
    free(evaluator);
}

static void add_noise(HeEvaluator *evaluator, HeValue value, double deviation) {
    const HeProgram *program = evaluator->state.program;
    size_t period = layout_period(&program->packing.layout), size = size_of(program, value);
    for (size_t first = 0; first < size; first += period)
        slots_add(evaluator->state.values[value] + first, deviation,
                  evaluator->pool + next_random(evaluator) % NOISE_STARTS, period);
}

static void fill_input(const HeProgram *program, const HeOp *op, const Sequence *text,
                       double *slots) {
    const TokenLayout *layout = &program->packing.layout;
    const PackedInput *input = &program->packing.inputs[op->input];
    for (uint32_t i = 0; i < input->count; i++)
        packing_fill(layout, input, i, text, 1, slots + (size_t)i * layout_period(layout));
    for (size_t i = 0; i < (size_t)input->count * layout_period(layout); i++)
        slots[i] *= op->gain;
}

static void run_op(HeEvaluator *evaluator, HeValue value, const Sequence *text) {
    const HeProgram *program = evaluator->state.program;
    const HeOp *op = &program->ops[value];
    double *slots = evaluator->state.values[value];
    size_t size = size_of(program, value);
    memset(slots, 0, size * sizeof *slots);
    clear_apply(&evaluator->state, value);
    if (op->kind == HE_INPUT)
        fill_input(program, op, text, slots);
    if (op->kind == HE_POLYNOMIAL) {
        add_noise(evaluator, value, noise_of_argument(program, op));
        slots_chebyshev(slots, op->coefficients, op->degree, size);
    }
    for (size_t i = 0; op->kind == HE_BOOTSTRAP && i < size; i++)
        slots[i] = bootstrap_response(program->params, op, slots[i]);
    add_noise(evaluator, value, noise_of_result(program, op));
}

/* The user sees a slot as unit * slot + origin. */
static Status check_range(const HeProgram *program, HeValue value, const double *slots, size_t size,
                          Interval limit, double unit, double origin) {
    const HeOp *op = &program->ops[value];
    size_t at = slots_first_outside(slots, limit.low, limit.high, size);
    if (at == size)
        return STATUS_OK;
    return location_error(
        op->node->location, "calibrate on samples like this input, or declare a wider range",
        "%s leaves its range: %.4g in its %s is outside [%.4g, %.4g] (%%%u of --emit he)",
        op->node->name, unit * slots[at] + origin, op->role, unit * limit.low + origin,
        unit * limit.high + origin, value);
}

static Status check_op(const HeEvaluator *evaluator, HeValue value, const Sequence *text) {
    const HeProgram *program = evaluator->state.program;
    const HeOp *op = &program->ops[value];
    const PackedInput *input = &program->packing.inputs[op->input];
    if (op->kind == HE_INPUT && input->kind == INPUT_FEATURES)
        return check_range(program, value, text->values, (size_t)text->tokens * text->width,
                           (Interval){input->low, input->high}, 1, 0);
    if (op->kind == HE_BOOTSTRAP) {
        double reach = BOOTSTRAP_TOLERATES * bootstrap_multiple(op);
        return check_range(program, value, evaluator->state.values[op->a], size_of(program, value),
                           (Interval){-reach, reach}, 1, 0);
    }
    if (op->limit.low < op->limit.high)
        return check_range(program, value, evaluator->state.values[value], size_of(program, value),
                           op->limit, op->unit, op->origin);
    return STATUS_OK;
}

Status he_evaluate(HeEvaluator *evaluator, const Sequence *text, double *output,
                   Status *out_of_range) {
    const HeProgram *program = evaluator->state.program;
    const Graph *graph = program->graph;
    *out_of_range = STATUS_OK;
    if (!text->tokens || text->tokens > graph->tokens || text->width != graph->nodes[0].width)
        return status_error("the input is [%u, %u], but the model takes up to [%u, %u]",
                            text->tokens, text->width, graph->tokens, graph->nodes[0].width);
    evaluator->random = 0;
    for (HeValue value = 1; value < program->op_count; value++) {
        run_op(evaluator, value, text);
        if (!*out_of_range)
            *out_of_range = check_op(evaluator, value, text);
    }
    const PackedOutput *packed = &program->packing.output;
    uint32_t rows = packed->pooled ? 1 : text->tokens;
    packing_read(&program->packing, evaluator->state.values[program->op_count - 1], 0, rows,
                 output);
    if (!*out_of_range)
        *out_of_range = check_range(program, program->op_count - 1, output,
                                    (size_t)rows * packed->features.width,
                                    interval_around_zero(packed->limit), 1, 0);
    return STATUS_OK;
}

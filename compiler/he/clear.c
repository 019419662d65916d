#include "compiler/he/clear.h"

#include <string.h>

#include "base/integers.h"
#include "compiler/he/slots.h"

/* One ciphertext of an op's result. */
typedef struct {
    const ClearState *state;
    const HeOp *op;
    uint32_t tile, group, index;
    uint32_t period, s_tok;
    double *out;
} Target;

size_t clear_scratch_size(const HeProgram *program) {
    const TokenLayout *layout = &program->packing.layout;
    size_t size = (size_t)layout->batch * layout->s_tok;
    for (uint32_t i = 1; i < program->table_count; i++) {
        const Table *table = &program->tables[i];
        size_t columns = ((size_t)table->diagonals.in_width + 1) * SLOTS_BLOCK;
        if (table->kind == TABLE_DIAGONALS && columns > size)
            size = columns;
    }
    return size;
}

static HeShape shape_of(const Target *target, HeValue value) {
    return target->state->program->ops[value].shape;
}

static const double *slots_of(const Target *target, HeValue value, uint32_t tile, uint32_t group,
                              uint32_t index) {
    const HeOp *op = &target->state->program->ops[value];
    return target->state->values[value] +
           (he_ciphertexts_before(op, tile * op->shape.groups + group) + index) * target->period;
}

static uint32_t width_of(const Target *target, HeValue value) {
    return he_width(&target->state->program->ops[value], target->tile);
}

/* Ciphertext `n` of those of `value` that the target sums over; they number *count. */
static const double *summand(const Target *target, HeValue value, uint32_t n, uint32_t *count) {
    HeShape own = target->op->shape, shape = shape_of(target, value);
    HeSpan tiles = he_span(target->tile, own.tiles, shape.tiles);
    HeSpan groups = he_span(target->group, own.groups, shape.groups);
    HeSpan width =
        he_span(target->index, he_width(target->op, target->tile), width_of(target, value));
    *count = tiles.count * groups.count * width.count;
    return slots_of(target, value, tiles.first + n / width.count / groups.count % tiles.count,
                    groups.first + n / width.count % groups.count, width.first + n % width.count);
}

static const double *matching(const Target *target, HeValue value) {
    uint32_t count;
    return summand(target, value, 0, &count);
}

/* The slots of the token `shift` after the one whose slots start at `row`. */
static const double *shifted_row(const Target *target, const double *slots, uint32_t row,
                                 int64_t shift) {
    return slots + ((row + shift * he_token_stride(target->state->program)) & (target->period - 1));
}

static void apply_multiply(const Target *target) {
    for (uint32_t n = 0, a_count = 1, b_count = 1; n < max_u32(a_count, b_count); n++) {
        const double *a = summand(target, target->op->a, n, &a_count);
        const double *b = summand(target, target->op->b, n, &b_count);
        slots_add_product(target->out, target->op->sign, a, b, target->period);
    }
}

/* Takes SLOTS_BLOCK tokens at a time, with each feature's values side by side. */
static void apply_transform(const Target *target) {
    const TableDiagonals *matrix = &target->state->program->tables[target->op->table].diagonals;
    uint32_t s_tok = target->s_tok, rows = target->period / s_tok;
    double *sums = target->state->scratch, *columns = sums + SLOTS_BLOCK;
    for (uint32_t first = 0; first < rows; first += SLOTS_BLOCK) {
        uint32_t used = min_u32(rows - first, SLOTS_BLOCK);
        for (uint32_t group = 0; group < matrix->in_groups; group++) {
            const double *in = slots_of(target, target->op->a, target->tile, group, 0);
            for (uint32_t position = 0; position < s_tok; position++) {
                int32_t feature = matrix->in_feature[(size_t)group * s_tok + position];
                for (uint32_t row = 0; feature >= 0 && row < used; row++)
                    columns[(size_t)feature * SLOTS_BLOCK + row] =
                        in[(first + row) * s_tok + position];
            }
        }
        for (uint32_t position = 0; position < s_tok; position++) {
            int32_t feature = matrix->out_feature[(size_t)target->group * s_tok + position];
            if (feature < 0)
                continue;
            slots_weighted_sum(sums, matrix->weights + (size_t)feature * matrix->in_width, columns,
                               matrix->in_width);
            for (uint32_t row = 0; row < used; row++)
                target->out[(first + row) * s_tok + position] = sums[row];
        }
    }
}

/* Within each stretch of `length` slots, sums those that are a multiple of `stride` apart. */
static void apply_sum(const Target *target, uint32_t length, uint32_t stride, double gain) {
    double *sums = target->state->scratch;
    for (uint32_t first = 0; first < target->period; first += length) {
        memset(sums, 0, stride * sizeof *sums);
        for (uint32_t n = 0, count = 1; n < count; n++) {
            const double *in = summand(target, target->op->a, n, &count) + first;
            for (uint32_t i = 0; i < length; i++)
                sums[i & (stride - 1)] += in[i];
        }
        for (uint32_t i = 0; i < length; i++)
            target->out[first + i] = gain * sums[i & (stride - 1)];
    }
}

static void apply_skew(const Target *target) {
    const double *in = matching(target, target->op->a);
    uint32_t lanes = target->op->stride;
    for (uint32_t row = 0; row < target->period; row += target->s_tok)
        for (uint32_t j = 0; j < target->op->count; j++)
            memcpy(target->out + row + j * lanes, shifted_row(target, in, row, j) + j * lanes,
                   lanes * sizeof *in);
}

/* The sum over m of M_m * rot(a, m u) * rot(b, r k t + m (u - t)), or for a context m t. */
static void add_band(const Target *target, const double *a, const double *b, uint32_t r) {
    int32_t span = (int32_t)target->op->count, lanes = (int32_t)target->op->stride;
    bool scores = target->op->kind == HE_SCORES;
    for (uint32_t row = 0; row < target->period; row += target->s_tok) {
        for (int32_t m = 1 - span; m < span; m++) {
            uint32_t to = m < 0 ? -m * lanes : 0, from = m < 0 ? 0 : m * lanes;
            const double *other =
                shifted_row(target, b, row, (int64_t)r * span + (scores ? -m : m));
            slots_add_product(target->out + row + to, 1, a + row + from,
                              other + (scores ? from : to), target->s_tok - to - from);
        }
    }
}

static void apply_scores(const Target *target) {
    const HeOp *op = target->op;
    uint32_t per_tile = op->shape.width / shape_of(target, op->b).tiles;
    HeSpan parts = he_span(target->group, op->shape.groups, shape_of(target, op->a).groups);
    for (uint32_t group = parts.first; group < parts.first + parts.count; group++)
        add_band(target, slots_of(target, op->a, target->tile, group, 0),
                 slots_of(target, op->b, target->index / per_tile, group, 0),
                 target->index % per_tile);
}

static void apply_context(const Target *target) {
    const HeOp *op = target->op;
    HeShape weights = shape_of(target, op->a);
    uint32_t per_tile = weights.width / shape_of(target, op->b).tiles;
    uint32_t group = he_span(target->group, op->shape.groups, weights.groups).first;
    for (uint32_t i = 0; i < width_of(target, op->a); i++)
        add_band(target, slots_of(target, op->a, target->tile, group, i),
                 slots_of(target, op->b, i / per_tile, target->group, 0), i % per_tile);
}

static void apply_core(const Target *target) {
    const HeOp *op = target->op;
    switch (op->kind) {
    case HE_MULTIPLY:
        apply_multiply(target);
        break;
    case HE_TRANSFORM:
        apply_transform(target);
        break;
    case HE_ROW_SUM:
        apply_sum(target, target->s_tok, op->stride, op->gain);
        break;
    case HE_TOKEN_SUM:
        apply_sum(target, target->period, he_token_stride(target->state->program), 1);
        break;
    case HE_SKEW:
        apply_skew(target);
        break;
    case HE_SCORES:
        apply_scores(target);
        break;
    case HE_CONTEXT:
        apply_context(target);
        break;
    case HE_POLYNOMIAL:
    case HE_BOOTSTRAP:
        memcpy(target->out, matching(target, op->a), target->period * sizeof *target->out);
        break;
    default:
        break;
    }
}

static const double *positions_of(const Target *target, HeTable table) {
    return target->state->program->tables[table].values + (size_t)target->group * target->s_tok;
}

static void apply_addends(const Target *target) {
    const HeOp *op = target->op;
    for (const HeTerm *term = op->terms; term < op->terms + op->term_count; term++) {
        const double *in = matching(target, term->value);
        if (!term->table)
            slots_add(target->out, term->scalar, in, target->period);
        for (uint32_t row = 0; term->table && row < target->period; row += target->s_tok)
            slots_add_product(target->out + row, term->scalar, positions_of(target, term->table),
                              in + row, target->s_tok);
    }
    for (uint32_t row = 0; op->bias && row < target->period; row += target->s_tok)
        slots_add(target->out + row, 1, positions_of(target, op->bias), target->s_tok);
    for (uint32_t i = 0; op->constant != 0 && i < target->period; i++)
        target->out[i] += op->constant;
}

void clear_apply(const ClearState *state, HeValue value) {
    const TokenLayout *layout = &state->program->packing.layout;
    const HeOp *op = &state->program->ops[value];
    Target target = {.state = state,
                     .op = op,
                     .period = layout_period(layout),
                     .s_tok = layout->s_tok,
                     .out = state->values[value]};
    for (uint32_t cell = 0; cell < he_cells(op->shape); cell++) {
        target.tile = cell / op->shape.groups;
        target.group = cell % op->shape.groups;
        for (target.index = 0; target.index < he_cell_width(op, cell); target.index++) {
            apply_core(&target);
            apply_addends(&target);
            target.out += target.period;
        }
    }
}

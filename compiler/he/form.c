#include "compiler/he/form.h"

#include <math.h>

#include "base/integers.h"
#include "compiler/he/layout.h"

static double *filled(Builder *builder, uint32_t count, double value) {
    double *values = PASS_NEW(builder->pass, double, count);
    for (uint32_t i = 0; i < count; i++)
        values[i] = value;
    return values;
}

Form form_of(Builder *builder, HeValue value, FeatureLayout layout, double gain) {
    FormTerm term = {.value = value, .layout = layout, .gain = filled(builder, layout.width, gain)};
    return (Form){layout.width, PASS_COPY(builder->pass, &term, 1), 1,
                  filled(builder, layout.width, 0),
                  .bound = built(builder, value)->bound * fabs(gain)};
}

static double *scaled(Builder *builder, const double *values, const float *weight, uint32_t width) {
    double *result = PASS_COPY(builder->pass, values, width);
    for (uint32_t f = 0; weight && f < width; f++)
        result[f] *= weight[f];
    return result;
}

Form form_scale(Builder *builder, Form form, const float *weight, const float *bias) {
    FormTerm *terms = PASS_COPY(builder->pass, form.terms, form.term_count);
    for (uint32_t i = 0; i < form.term_count; i++)
        terms[i].gain = scaled(builder, terms[i].gain, weight, form.width);
    double *sum = scaled(builder, form.bias, weight, form.width);
    for (uint32_t f = 0; bias && f < form.width; f++)
        sum[f] += bias[f];
    form.terms = terms;
    form.bias = sum;
    return form;
}

Form form_linear(Builder *builder, Form form, const float *weight, const float *bias,
                 uint32_t width) {
    form = form_settle(builder, form);
    FormTerm term = form.terms[0];
    term.has_matrix = true;
    term.matrix = weight;
    term.in_gain = term.gain;
    term.gain = filled(builder, width, 1);
    double *sum = filled(builder, width, 0);
    for (uint32_t o = 0; weight && o < width; o++) {
        sum[o] = bias ? bias[o] : 0;
        for (uint32_t i = 0; i < form.width; i++)
            sum[o] += weight[(size_t)o * form.width + i] * form.bias[i];
    }
    return (Form){width, PASS_COPY(builder->pass, &term, 1), 1, sum, .bound = 0};
}

Form form_add(Builder *builder, Form a, Form b) {
    FormTerm *terms = PASS_NEW(builder->pass, FormTerm, a.term_count + b.term_count);
    for (uint32_t i = 0; i < a.term_count + b.term_count; i++)
        terms[i] = i < a.term_count ? a.terms[i] : b.terms[i - a.term_count];
    double *bias = PASS_COPY(builder->pass, a.bias, a.width);
    for (uint32_t f = 0; f < a.width; f++)
        bias[f] += b.bias[f];
    return (Form){a.width, terms, a.term_count + b.term_count, bias, .bound = a.bound + b.bound};
}

FeatureLayout form_layout(Builder *builder, Form form) {
    for (uint32_t i = 0; i < form.term_count; i++)
        if (!form.terms[i].has_matrix)
            return form.terms[i].layout;
    return natural_layout(builder->pass, token_layout(builder)->s_tok, form.width);
}

static bool is_settled(Form form) {
    return form.term_count == 1 && !form.terms[0].has_matrix;
}

bool form_is_multiple(Form form) {
    bool multiple = is_settled(form) && form.terms[0].gain[0] != 0;
    for (uint32_t f = 0; multiple && f < form.width; f++)
        multiple = form.terms[0].gain[f] == form.terms[0].gain[0] && form.bias[f] == 0;
    return multiple;
}

bool form_is_value(Form form, HeValue value) {
    return form_is_multiple(form) && form.terms[0].gain[0] == 1 && form.terms[0].value == value;
}

Form form_settle(Builder *builder, Form form) {
    if (is_settled(form))
        return form;
    double factor = comfortable_factor(form.bound);
    FormTarget target = {.layout = form_layout(builder, form),
                         .factor = factor,
                         .role = "sum",
                         .bound = form.bound * factor};
    return form_of(builder, form_compute(builder, form, target), target.layout, 1 / factor);
}

/* factor * values + offset at the layout's features, and `spare` elsewhere. */
static HeTable feature_table(Builder *builder, const FeatureLayout *layout, const double *values,
                             double factor, double offset, double spare) {
    double *slots;
    HeTable table = build_position_table(builder, layout->groups, &slots);
    for (size_t i = 0; i < (size_t)layout->groups * token_layout(builder)->s_tok; i++)
        slots[i] = layout->feature[i] < 0 ? spare : factor * values[layout->feature[i]] + offset;
    return table;
}

/* A term without a matrix counts as the identity. */
static double matrix_entry(const FormTerm *term, uint32_t out, uint32_t in) {
    if (!term->has_matrix)
        return out == in ? term->gain[out] : 0;
    return term->gain[out] * term->matrix[(size_t)out * term->layout.width + in] *
           term->in_gain[in];
}

static const float *folded_matrix(Builder *builder, const FormTerm *term,
                                  const FormTarget *target) {
    uint32_t outs = target->layout.width, ins = term->layout.width;
    double *means = filled(builder, ins, 0);
    for (uint32_t o = 0; target->centred && o < outs; o++)
        for (uint32_t i = 0; i < ins; i++)
            means[i] += matrix_entry(term, o, i) / outs;
    float *weights = PASS_NEW(builder->pass, float, (size_t)outs *ins);
    for (uint32_t o = 0; o < outs; o++)
        for (uint32_t i = 0; i < ins; i++)
            weights[(size_t)o * ins + i] =
                (float)(target->factor * (matrix_entry(term, o, i) - means[i]));
    return weights;
}

static HeTable matrix_table(Builder *builder, const FormTerm *term, const FormTarget *target) {
    uint32_t s_tok = token_layout(builder)->s_tok;
    const FeatureLayout *in = &term->layout, *out = &target->layout;
    Occupancy from = layout_occupancy(in, s_tok), to = layout_occupancy(out, s_tok);
    uint32_t stride = min_u32(from.stride, to.stride);
    TableDiagonals diagonals = {.in_width = in->width,
                                .out_width = out->width,
                                .in_groups = in->groups,
                                .out_groups = out->groups,
                                .first_offset = -(int32_t)to.last,
                                .stride = stride,
                                .in_feature = in->feature,
                                .out_feature = out->feature,
                                .weights = builder->program->graph->shape_only
                                               ? NULL
                                               : folded_matrix(builder, term, target)};
    return build_table(builder, (Table){.kind = TABLE_DIAGONALS,
                                        .period = s_tok,
                                        .blocks = in->groups * out->groups,
                                        .rows = (from.last + to.last) / stride + 1,
                                        .diagonals = diagonals});
}

/* What a term can reach by itself, were the tensor's own bound of no help. */
static double term_bound(Builder *builder, const FormTerm *term, uint32_t width) {
    double gain = 0;
    for (uint32_t f = 0; f < width; f++)
        gain = fmax(gain, fabs(term->gain[f]));
    return gain * built(builder, term->value)->bound;
}

/* The term that takes the row means of op's terms away again. Matrices are centred in the clear. */
static HeTerm minus_row_means(Builder *builder, HeOp op, const FormTarget *target, double bound) {
    uint32_t s_tok = token_layout(builder)->s_tok, width = target->layout.width;
    uint32_t stride = layout_occupancy(&target->layout, s_tok).stride;
    op.kind = HE_AFFINE;
    op.role = "residual";
    op.bound = bound;
    HeValue residual = build_op(builder, op);
    HeValue mean = build_op(builder, (HeOp){.kind = HE_ROW_SUM,
                                            .shape = {op.shape.tiles, 1, 1},
                                            .role = "mean",
                                            .a = residual,
                                            .count = s_tok / stride,
                                            .stride = stride,
                                            .gain = 1.0 / width,
                                            .bound = bound,
                                            .fragility = op.fragility});
    return (HeTerm){mean, -1,
                    feature_table(builder, &target->layout, filled(builder, width, 1), 1, 0, 0)};
}

static HeTable bias_table(Builder *builder, Form form, const FormTarget *target) {
    double mean = 0;
    for (uint32_t f = 0; target->centred && f < form.width; f++)
        mean += form.bias[f] / form.width;
    return feature_table(builder, &target->layout, form.bias, target->factor,
                         target->offset - target->factor * mean, target->spare);
}

static bool needs_matrix(Builder *builder, const FormTerm *term, const FormTarget *target) {
    return term->has_matrix ||
           !layouts_equal(&term->layout, &target->layout, token_layout(builder)->s_tok);
}

HeValue form_compute(Builder *builder, Form form, FormTarget target) {
    HeTerm *terms = PASS_NEW(builder->pass, HeTerm, form.term_count + 1);
    HeOp op = {.kind = HE_AFFINE,
               .shape = {built(builder, form.terms[0].value)->shape.tiles, target.layout.groups, 1},
               .role = target.role,
               .terms = terms,
               .bound = target.bound,
               .fragility = target.fragility};
    double residual_bound = 0;
    for (const FormTerm *term = form.terms; term < form.terms + form.term_count; term++) {
        if (needs_matrix(builder, term, &target))
            continue;
        terms[op.term_count++] =
            (HeTerm){term->value, 1,
                     feature_table(builder, &target.layout, term->gain, target.factor, 0, 0)};
        residual_bound += fabs(target.factor) * term_bound(builder, term, form.width);
    }
    if (target.centred && op.term_count) {
        terms[op.term_count] = minus_row_means(builder, op, &target, residual_bound);
        op.term_count++;
    }
    /* An op has one matrix, so earlier ones are computed apart and join the terms. */
    for (const FormTerm *term = form.terms; term < form.terms + form.term_count; term++) {
        if (!needs_matrix(builder, term, &target))
            continue;
        if (op.a) {
            HeOp part = op;
            part.role = "part of a sum";
            part.term_count = 0;
            part.bound = fmax(target.bound, fabs(target.factor) * form.bound);
            terms[op.term_count++] = (HeTerm){build_op(builder, part), 1, 0};
        }
        op.kind = HE_TRANSFORM;
        op.a = term->value;
        op.table = matrix_table(builder, term, &target);
    }
    op.bias = bias_table(builder, form, &target);
    return build_op(builder, op);
}

#include "compiler/he/builder.h"

#include <math.h>

#include "compiler/he/layout.h"

/* Above this, the first factor of a bootstrap's transform is encoded too coarsely. */
static const double LARGEST_COMFORTABLE = 32;
static const double LARGEST_BOOST = 1024;
static const double LARGEST_OVERSHOOT = 1e-5;

HeValue build_op(Builder *builder, HeOp op) {
    HeProgram *program = builder->program;
    op.node = builder->node;
    if (op.a && op.shape.width == program->ops[op.a].shape.width)
        op.causal |= program->ops[op.a].causal;
    op.terms = op.term_count ? PASS_COPY(builder->pass, op.terms, op.term_count) : NULL;
    PASS_PUSH(builder->pass, program->ops, program->op_count, op);
    return program->op_count - 1;
}

HeTable build_table(Builder *builder, Table table) {
    HeProgram *program = builder->program;
    PASS_PUSH(builder->pass, program->tables, program->table_count, table);
    return program->table_count - 1;
}

HeTable build_position_table(Builder *builder, uint32_t groups, double **values) {
    uint32_t s_tok = token_layout(builder)->s_tok;
    *values = PASS_NEW(builder->pass, double, (size_t)groups *s_tok);
    return build_table(
        builder,
        (Table){
            .kind = TABLE_VALUES, .period = s_tok, .blocks = groups, .rows = 1, .values = *values});
}

static bool inputs_equal(const PackedInput *a, const PackedInput *b, uint32_t s_tok) {
    return a->kind == b->kind && a->span == b->span && a->base == b->base &&
           a->features.width == b->features.width &&
           (!a->features.width || layouts_equal(&a->features, &b->features, s_tok));
}

HeValue build_input(Builder *builder, PackedInput input, HeOp op) {
    HeProgram *program = builder->program;
    Packing *packing = &program->packing;
    for (HeValue value = 1; value < program->op_count; value++) {
        if (program->ops[value].kind != HE_INPUT)
            continue;
        const PackedInput *known = &packing->inputs[program->ops[value].input];
        if (inputs_equal(known, &input, packing->layout.s_tok))
            return value;
    }
    op.kind = HE_INPUT;
    op.input = packing->input_count;
    input.count = (uint32_t)he_ciphertexts(&op);
    PASS_PUSH(builder->pass, packing->inputs, packing->input_count, input);
    return build_op(builder, op);
}

HeValue build_product(Builder *builder, HeValue a, HeValue b, const char *role, double bound,
                      double fragility) {
    return build_op(builder, (HeOp){.kind = HE_MULTIPLY,
                                    .shape = built(builder, a)->shape,
                                    .role = role,
                                    .a = a,
                                    .b = b,
                                    .sign = 1,
                                    .bound = bound,
                                    .fragility = fragility});
}

HeValue build_token_sum(Builder *builder, HeValue a, const char *role, double fragility) {
    return build_op(builder, (HeOp){.kind = HE_TOKEN_SUM,
                                    .shape = built(builder, a)->shape,
                                    .role = role,
                                    .a = a,
                                    .bound = built(builder, a)->bound,
                                    .fragility = fragility});
}

Series fit_within_levels(Builder *builder, const Approximand *approximand) {
    return chebyshev_fit(builder->pass, approximand, builder->program->params->work_levels);
}

HeValue build_polynomial(Builder *builder, HeValue a, Interval domain, Series series, double gain,
                         HeOp op) {
    HeOp *argument = built(builder, a);
    /* Noise may carry a value at an end just past it, where no T_n exceeds cosh(1) yet. */
    double overshoot = fmin(LARGEST_OVERSHOOT, 0.5 / series.degree / series.degree);
    argument->limit = (Interval){-1 - overshoot, 1 + overshoot};
    argument->unit = interval_radius(domain);
    argument->origin = interval_centre(domain);
    for (uint32_t i = 0; i <= series.degree; i++)
        series.coefficients[i] *= gain;
    op.kind = HE_POLYNOMIAL;
    op.shape = argument->shape;
    op.a = a;
    op.coefficients = series.coefficients;
    op.degree = series.degree;
    return build_op(builder, op);
}

double comfortable_factor(double bound) {
    if (bound > LARGEST_COMFORTABLE)
        return LARGEST_COMFORTABLE / bound;
    return bound < 1 ? 1 / fmax(bound, 1 / LARGEST_BOOST) : 1;
}

/* Appends ops and tables to an HE program. */
#ifndef AEGIS_COMPILER_HE_BUILDER_H
#define AEGIS_COMPILER_HE_BUILDER_H

#include "compiler/he/chebyshev.h"
#include "compiler/he/he.h"
#include "compiler/pass.h"

typedef struct {
    Pass *pass;
    HeProgram *program;
    const GraphNode *node; /* being lowered */
} Builder;

/* An op as wide as a causal `a` is causal too. */
HeValue build_op(Builder *builder, HeOp op);
HeTable build_table(Builder *builder, Table table);

/* A table of zeros with a block of s_tok positions for each group; fill `*values`. */
HeTable build_position_table(Builder *builder, uint32_t groups, double **values);

/* The request's input with the same contents, added if it is new. */
HeValue build_input(Builder *builder, PackedInput input, HeOp op);

/* a * b in a's shape. */
HeValue build_product(Builder *builder, HeValue a, HeValue b, const char *role, double bound,
                      double fragility);

/* Of each tile of `a`, whose bound the sum keeps. */
HeValue build_token_sum(Builder *builder, HeValue a, const char *role, double fragility);

/* No series if the work levels cannot reach the tolerance. */
Series fit_within_levels(Builder *builder, const Approximand *approximand);

/* gain * series(a). Records on `a` that it must stay in [-1, 1], which stands for `domain`. */
HeValue build_polynomial(Builder *builder, HeValue a, Interval domain, Series series, double gain,
                         HeOp op);

/* Valid until the next op is built. */
static inline HeOp *built(Builder *builder, HeValue value) {
    return &builder->program->ops[value];
}

static inline const TokenLayout *token_layout(const Builder *builder) {
    return &builder->program->packing.layout;
}

/* The factor that brings values up to `bound` to where neither noise nor a bootstrap hurts them. */
double comfortable_factor(double bound);

#endif

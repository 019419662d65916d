/* A tensor as an affine function of encrypted values, not yet computed. Linear layers, residual
 * sums, a norm's weights and every change of range fold into the one level that computes it. */
#ifndef AEGIS_COMPILER_HE_FORM_H
#define AEGIS_COMPILER_HE_FORM_H

#include "compiler/he/builder.h"

/* gain * value, or with a matrix, gain * (matrix * (in_gain * value)); feature by feature. */
typedef struct {
    HeValue value;
    FeatureLayout layout; /* of the value, whose spare positions may hold anything small */
    bool has_matrix;
    const float *matrix; /* NULL in a shape-only model */
    const double *in_gain, *gain;
} FormTerm;

typedef struct {
    uint32_t width;
    const FormTerm *terms;
    uint32_t term_count;
    const double *bias;
    double bound; /* of the tensor's magnitude */
    /* The tensor has yet to be turned by this node, unless it is NULL. Only attention takes one. */
    const GraphNode *rotary;
} Form;

/* How to compute a form: factor * x + offset at its features, and `spare` elsewhere. Unless it is
 * centred, a feature may be at several positions. */
typedef struct {
    FeatureLayout layout;
    double factor, offset, spare;
    bool centred; /* less each row's mean */
    const char *role;
    double bound, fragility; /* of the result */
} FormTarget;

Form form_of(Builder *builder, HeValue value, FeatureLayout layout, double gain);

/* weight * form + bias, feature by feature; either may be NULL. */
Form form_scale(Builder *builder, Form form, const float *weight, const float *bias);
Form form_linear(Builder *builder, Form form, const float *weight, const float *bias,
                 uint32_t width);
Form form_add(Builder *builder, Form a, Form b);

/* The same tensor as a single term without a matrix, computed if it is not that yet. */
Form form_settle(Builder *builder, Form form);

/* The layout in which it is cheapest to compute. */
FeatureLayout form_layout(Builder *builder, Form form);

/* Whether it is its one value times one number that is not 0. */
bool form_is_multiple(Form form);

/* Whether it is exactly `value`. */
bool form_is_value(Form form, HeValue value);

HeValue form_compute(Builder *builder, Form form, FormTarget target);

#endif

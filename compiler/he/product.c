/* The product of two tensors, feature by feature. */
#include "compiler/he/recipes.h"

#include <math.h>

#include "compiler/graph/interval.h"
#include "compiler/he/layout.h"

/* The form as a value in `layout`, times *gain. An activation's output is that already. */
static HeValue build_factor(Builder *builder, Form form, FeatureLayout layout, double wanted,
                            double *gain) {
    const FormTerm *term = form.terms;
    if (form_is_multiple(form) &&
        layouts_equal(&term->layout, &layout, token_layout(builder)->s_tok)) {
        *gain = term->gain[0];
        return term->value;
    }
    *gain = 1 / wanted;
    return form_compute(builder, form,
                        (FormTarget){.layout = layout,
                                     .factor = wanted,
                                     .role = "factor",
                                     .bound = form.bound * wanted,
                                     .fragility = 8 * form.bound});
}

Form lower_product(Builder *builder, Form a, Form b) {
    if (form_is_multiple(b) && !form_is_multiple(a))
        return lower_product(builder, b, a);
    FeatureLayout layout = form_layout(builder, a);
    double bound = interval_magnitude(builder->node->ranges.output), a_gain, b_gain;
    HeValue first = build_factor(builder, a, layout, comfortable_factor(a.bound), &a_gain);
    double wanted = fmin(comfortable_factor(b.bound), comfortable_factor(bound) * fabs(a_gain));
    HeValue second = build_factor(builder, b, layout, wanted, &b_gain);
    double gain = a_gain * b_gain;
    HeValue product =
        build_product(builder, first, second, "output", bound / fabs(gain), 8 * bound);
    return form_of(builder, product, layout, gain);
}

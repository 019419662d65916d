/* Layer norm and RMS norm, with each row's own variance; the inverse root is one Chebyshev series.
 */
#include "compiler/he/recipes.h"

#include <math.h>

#include "compiler/he/layout.h"

static const double TOLERANCE = 1e-3;
static const double NARROWEST_RATIO = 2;

/* What the squares of a row add up to at the largest variance. More lifts small variances above
 * the noise; less keeps the rounding of the row sum's mask from leaking between rows. */
static const double LARGEST_SUM = 128;

/* Noise may take this share of the smallest variance. */
static const double NOISE_SHARE = 0.01;

static double inverse_root(double x) {
    return 1 / sqrt(x);
}

static Series fit_inverse_root(Builder *builder, Interval band) {
    const Params *params = builder->program->params;
    double noise = rounding_noise(params) / level_modulus(params, ceiling_level(params));
    Series series = {0};
    if (noise * interval_radius(band) <= NOISE_SHARE * band.low)
        series = fit_within_levels(builder, &(Approximand){inverse_root, band, TOLERANCE, true});
    if (!series.degree)
        pass_fail(
            builder->pass,
            location_error(builder->node->location,
                           "calibrate the model, or declare a narrower range for the variance",
                           "the variance of %s spans [%g, %g], more than these parameters "
                           "resolve",
                           builder->node->name, band.low, band.high));
    return series;
}

/* Variance + epsilon, mapped from `band` to [-1, 1], at the positions of the features. */
static HeValue build_variance(Builder *builder, HeValue centred, const FormTarget *target,
                              Interval band) {
    uint32_t s_tok = token_layout(builder)->s_tok, width = target->layout.width;
    uint32_t stride = layout_occupancy(&target->layout, s_tok).stride;
    double ratio = band.high / band.low, radius = interval_radius(band);
    HeValue squares =
        build_product(builder, centred, centred, "squares", LARGEST_SUM, ratio * sqrt(width));
    built(builder, squares)->shape.groups = 1;

    double *offsets;
    HeTable bias = build_position_table(builder, 1, &offsets);
    for (uint32_t position = 0; position < s_tok; position += stride)
        offsets[position] = (builder->node->epsilon - interval_centre(band)) / radius;
    /* Most rows lie near -1, where a bootstrap with bound 1 would bend them. */
    return build_op(builder, (HeOp){.kind = HE_ROW_SUM,
                                    .shape = built(builder, squares)->shape,
                                    .role = "variance",
                                    .a = squares,
                                    .count = s_tok / stride,
                                    .stride = stride,
                                    .gain = band.high / LARGEST_SUM / radius,
                                    .bias = bias,
                                    .bound = 2,
                                    .fragility = ratio});
}

Form lower_norm(Builder *builder, Form x) {
    const GraphNode *node = builder->node;
    Interval band = node->ranges.variance;
    if (node->epsilon > band.high)
        pass_fail(
            builder->pass,
            location_error(node->location,
                           "use a smaller epsilon, or declare the variance with epsilon added",
                           "the epsilon of %s, %g, is above its whole range of variance, "
                           "[%g, %g]",
                           node->name, node->epsilon, band.low, band.high));
    band.high = fmax(band.high, band.low * NARROWEST_RATIO);
    Series series = fit_inverse_root(builder, band);

    double factor = sqrt(LARGEST_SUM / (x.width * band.high)), least = factor * sqrt(band.low);
    double bound = fmin(sqrt(LARGEST_SUM), factor * interval_magnitude(node->ranges.argument));
    FormTarget target = {.layout = form_layout(builder, x),
                         .factor = factor,
                         .centred = node->kind == GRAPH_LAYER_NORM,
                         .role = node->kind == GRAPH_LAYER_NORM ? "centred input" : "input",
                         .bound = bound,
                         .fragility = fmax(bound, 1) / least};
    HeValue centred = form_compute(builder, x, target);
    HeValue variance = build_variance(builder, centred, &target, band);
    HeValue inverse = build_polynomial(builder, variance, band, series, 1 / factor,
                                       (HeOp){.role = "inverse deviation",
                                              .bound = 1 / least,
                                              .fragility = 4 * sqrt(band.high / band.low)});
    double largest = fmax(node->ranges.normalized, 1);
    HeValue normalized = build_product(builder, centred, inverse, "normalised", largest, largest);
    return form_scale(builder, form_of(builder, normalized, target.layout, 1), node->weight,
                      node->bias);
}

/* Each activation is one Chebyshev series. */
#include "compiler/he/recipes.h"

#include <math.h>

#include "base/integers.h"
#include "compiler/graph/activations.h"

static const double TOLERANCE = 5e-4;
/* At ReLU's corner a series of degree n errs by reach / (pi n): this allows a depth of 10. */
static const double CORNER_SHARE = 1.0 / 3000;
static const double NARROWEST_RADIUS = 0.5;

static uint32_t depth_of(Series series) {
    return series.degree ? ceil_log2(series.degree + 1) : UINT32_MAX;
}

/* On a symmetric interval half of the coefficients vanish, so it wins unless it is deeper. */
static Series fit_activation(Builder *builder, double (*function)(double), Interval *domain) {
    double centre = interval_centre(*domain);
    double radius = fmax(interval_radius(*domain), NARROWEST_RADIUS), reach = fabs(centre) + radius;
    bool has_corner = builder->node->kind == GRAPH_RELU;
    double tolerance = has_corner ? fmax(TOLERANCE, CORNER_SHARE * reach) : TOLERANCE;
    Approximand tight = {function, {centre - radius, centre + radius}, tolerance, false};
    Approximand symmetric = {function, {-reach, reach}, tolerance, false};
    Series tight_series = fit_within_levels(builder, &tight);
    Series symmetric_series = fit_within_levels(builder, &symmetric);
    bool use_tight = depth_of(tight_series) < depth_of(symmetric_series);
    *domain = use_tight ? tight.interval : symmetric.interval;
    return use_tight ? tight_series : symmetric_series;
}

Form lower_activation(Builder *builder, Form x) {
    const GraphNode *node = builder->node;
    double (*function)(double) = graph_activation(node->kind)->function;
    Interval domain = node->ranges.argument;
    Series series = fit_activation(builder, function, &domain);
    if (!series.degree)
        pass_fail(builder->pass,
                  location_error(node->location,
                                 "calibrate the model, or declare a narrower range for the input",
                                 "no polynomial within these parameters' levels fits %s on "
                                 "[%g, %g]",
                                 node->name, node->ranges.argument.low,
                                 node->ranges.argument.high));

    double radius = interval_radius(domain);
    FormTarget target = {.layout = form_layout(builder, x),
                         .factor = 1 / radius,
                         .offset = -interval_centre(domain) / radius,
                         .role = "input",
                         .bound = 1,
                         .fragility = radius};
    double bound = fmax(fmax(fabs(function(domain.low)), fabs(function(domain.high))), 1);
    double factor = comfortable_factor(bound);
    HeValue result =
        build_polynomial(builder, form_compute(builder, x, target), domain, series, factor,
                         (HeOp){.role = "output", .bound = bound * factor, .fragility = 8 * bound});
    return form_of(builder, result, target.layout, 1 / factor);
}

#include "compiler/he/softmax.h"

#include <math.h>

#include "compiler/he/recipes.h"
#include "compiler/he/reciprocal.h"

static const double TOLERANCE = 1e-3;
/* Only the last normalisation must be accurate: a factor common to a row cancels. */
static const double ROUGH_TOLERANCE = 0.25;
/* All masked entries of a row weigh at most this much in the end, and a quarter at first. */
static const double MASK_LEAK = 1e-4, FIRST_MASK_LEAK = 0.25;
/* The error that noise may cause in a row at the very bottom of the range, margin included. */
static const double WORST_ROW_ERROR = 5e-3;
/* The smallest row sum, as a share of the largest, whose reciprocal a bootstrap resolves. */
static const double LEAST_BOOTSTRAPPED_SUM = 5e-4;
/* Values are about this large before each squaring, so that small ones stay above the noise. */
static const double ROOT_MAGNITUDE = 8;
/* A quotient saves a level, but takes a product at each step for each ciphertext of a row. */
static const uint32_t WIDEST_QUOTIENT = 2;
/* Room above a bound that a value can reach, for its noise. */
static const double SLACK = 1.02;

/* Of the soft maximum, less slope * log(length). With slope = temperature - 1 that is a power mean
 * in disguise: no more than the coldest soft maximum, whatever the length. */
static Interval maximum_less_length(const HeadRanges *head, SoftmaxRows rows, uint32_t squarings,
                                    double slope) {
    Interval maximum = head->soft_maximum[squarings];
    if (slope == 0)
        return maximum;
    return (Interval){fmax(head->score.low, maximum.low - slope * log(rows.live_entries)),
                      fmin(maximum.high, head->soft_maximum[0].high)};
}

static SoftmaxPlan plan_at(Builder *builder, const HeadRanges *heads, uint32_t head_count,
                           SoftmaxRows rows, uint32_t squarings, double slope) {
    double temperature = ldexp(1, (int)squarings);
    double drop =
        fmax(log(rows.entries / MASK_LEAK), temperature * log(rows.entries / FIRST_MASK_LEAK));
    double leak = temperature * log1p(rows.entries * exp(-drop / temperature));
    double *shifts = PASS_NEW(builder->pass, double, head_count);
    Interval window = {0, -INFINITY};
    double span = 0;
    for (uint32_t h = 0; h < head_count; h++) {
        Interval maximum = maximum_less_length(&heads[h], rows, squarings, slope);
        shifts[h] = maximum.high + leak;
        window.low = fmin(window.low, fmin(heads[h].score.low, maximum.low) - shifts[h]);
        window.high = fmax(window.high, fmin(heads[h].score.high - shifts[h], 0));
        span = fmax(span, shifts[h] - maximum.low);
    }
    /* Scores can sit exactly at either end; noise must not push them out. */
    window.low = (window.low - drop - slope * log(rows.live_entries)) * SLACK;
    window.high += SLACK - 1;
    return (SoftmaxPlan){
        rows, squarings, drop, slope, shifts, window, exp(-span / temperature) / SLACK};
}

/* A bootstrap inside a reciprocal drowns its small values, unless its band is narrow. So a wide one
 * must fit the work levels, with the squaring and the sum before it and the product after. */
static bool survives_bootstraps(const Params *params, const SoftmaxPlan *plan) {
    double tolerance = plan->squarings ? ROUGH_TOLERANCE : TOLERANCE;
    return plan->least_sum >= LEAST_BOOTSTRAPPED_SUM ||
           reciprocal_depth(plan->least_sum / SLACK, tolerance) + 3 <= params->work_levels;
}

/* The coldest start whose smallest row sum stands clear of the noise. */
SoftmaxPlan plan_softmax(Builder *builder, const HeadRanges *heads, uint32_t head_count,
                         SoftmaxRows rows) {
    const Params *params = builder->program->params;
    double noise = rounding_noise(params) / level_modulus(params, ceiling_level(params));
    for (uint32_t squarings = 0; squarings < GRAPH_TEMPERATURES; squarings++) {
        double temperature = ldexp(1, (int)squarings);
        SoftmaxPlan plan = plan_at(builder, heads, head_count, rows, squarings, 0);
        SoftmaxPlan other = plan_at(builder, heads, head_count, rows, squarings, temperature - 1);
        if (rows.varying && other.least_sum > plan.least_sum)
            plan = other;
        if (temperature * noise <= WORST_ROW_ERROR * RECIPROCAL_FIRST_HIGH * plan.least_sum &&
            survives_bootstraps(params, &plan))
            return plan;
    }
    pass_fail(builder->pass,
              location_error(builder->node->location,
                             "calibrate the model, or declare a narrower range for the scores",
                             "the scores of %s vary more than these parameters resolve",
                             builder->node->name));
}

double softmax_bottom(const SoftmaxPlan *plan) {
    return plan->window.low / SLACK;
}

/* The square roots of the first numerators: a polynomial's noise is the same everywhere, and
 * squaring makes it small where they are. */
static HeValue build_roots(Builder *builder, const SoftmaxPlan *plan, HeValue scores) {
    double twice = ldexp(2, (int)plan->squarings), fragility = twice / sqrt(plan->least_sum);
    Approximand root = {exp,
                        {plan->window.low / twice, plan->window.high / twice},
                        TOLERANCE / 2 / fragility,
                        false};
    Series series = fit_within_levels(builder, &root);
    if (!series.degree)
        pass_fail(builder->pass,
                  location_error(builder->node->location, "use parameters with more work levels",
                                 "the exponential of %s is too deep", builder->node->name));
    return build_polynomial(
        builder, scores, plan->window, series, ROOT_MAGNITUDE,
        (HeOp){.role = "exponential", .bound = ROOT_MAGNITUDE, .fragility = fragility});
}

/* The op that ends each row's sum, and is yet to be built. Along tokens it adds up the tiles. */
static HeOp begin_row_sums(Builder *builder, SoftmaxRows rows, HeValue numerators) {
    HeOp sum = {.kind = HE_ROW_SUM,
                .shape = {built(builder, numerators)->shape.tiles, rows.groups, 1},
                .role = "sum of exponentials",
                .a = numerators,
                .count = rows.count,
                .stride = rows.stride,
                .fragility = built(builder, numerators)->fragility};
    if (rows.along_tokens) {
        sum.shape.tiles = sum.count = 1;
        sum.stride = token_layout(builder)->s_tok;
        sum.a = build_token_sum(builder, numerators, "tile's sum of exponentials", sum.fragility);
    }
    return sum;
}

/* The numerators over their rough row sums. */
static Reciprocal build_warm(Builder *builder, SoftmaxRows rows, HeValue numerators, Interval band,
                             double fragility) {
    HeOp sum = begin_row_sums(builder, rows, numerators);
    HeShape shape = built(builder, numerators)->shape;
    HeOp warm = {.role = "warm softmax", .a = numerators, .fragility = fragility};
    if (shape.width * shape.groups <= WIDEST_QUOTIENT * rows.groups)
        return build_quotient(builder, warm, sum, band, ROUGH_TOLERANCE, ROOT_MAGNITUDE);
    Reciprocal result = build_reciprocal(builder, sum, band, ROUGH_TOLERANCE, ROOT_MAGNITUDE);
    result.value = build_product(builder, numerators, result.value, warm.role,
                                 result.numerator * (1 + result.error), fragility);
    return result;
}

SoftmaxParts build_softmax(Builder *builder, const SoftmaxPlan *plan, HeValue scores) {
    SoftmaxRows rows = plan->rows;
    HeValue roots = build_roots(builder, plan, scores);
    double unit = ROOT_MAGNITUDE * ROOT_MAGNITUDE;
    double spread = fmin(rows.entries, rows.live_entries * pow(1 + FIRST_MASK_LEAK, 2));
    Interval band = {unit * plan->least_sum, unit * SLACK};
    for (uint32_t left = plan->squarings;; left--) {
        double growth = ldexp(1, (int)left), fragility = growth * band.high / band.low;
        HeValue numerators =
            build_product(builder, roots, roots, "numerators", band.high, fragility);
        if (!left) {
            Reciprocal last = build_reciprocal(builder, begin_row_sums(builder, rows, numerators),
                                               band, TOLERANCE, ROOT_MAGNITUDE);
            return (SoftmaxParts){numerators, last.value, last.numerator, fragility};
        }
        /* Now each row adds up to about `numerator`, which bounds the sum of its squares. */
        Reciprocal warm = build_warm(builder, rows, numerators, band, growth * spread);
        Interval total = {warm.numerator * (1 - warm.error), warm.numerator * (1 + warm.error)};
        roots = warm.value;
        band = (Interval){total.low * total.low / spread / SLACK, total.high * total.high * SLACK};
    }
}

Form lower_softmax(Builder *builder, Form x) {
    FeatureLayout layout = form_layout(builder, x);
    uint32_t s_tok = token_layout(builder)->s_tok;
    SoftmaxPlan plan = plan_softmax(
        builder, builder->node->ranges.heads, 1,
        (SoftmaxRows){1, s_tok, 1, .entries = layout.groups * s_tok, .live_entries = x.width});
    double radius = interval_radius(plan.window), centre = interval_centre(plan.window);
    HeValue scores = form_compute(builder, x,
                                  (FormTarget){.layout = layout,
                                               .factor = 1 / radius,
                                               .offset = -(plan.shifts[0] + centre) / radius,
                                               .spare = (softmax_bottom(&plan) - centre) / radius,
                                               .role = "shifted scores",
                                               .bound = 1,
                                               .fragility = 8 * radius});
    SoftmaxParts parts = build_softmax(builder, &plan, scores);
    HeValue result = build_product(builder, parts.numerators, parts.reciprocals, "output",
                                   parts.factor, x.width);
    return form_of(builder, result, layout, 1 / parts.factor);
}

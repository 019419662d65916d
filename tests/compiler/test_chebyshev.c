#include "compiler/he/chebyshev.h"

#include "base/integers.h"
#include "tests/support/check.h"
#include "tests/support/scratch.h"

typedef struct {
    Approximand approximand;
    uint32_t max_depth; /* to fit; or 0, to cut at `degree` */
    uint32_t degree;
    Series series;
} Request;

static void serve(Pass *pass, void *context) {
    Request *request = context;
    const Approximand *wanted = &request->approximand;
    request->series = request->max_depth ? chebyshev_fit(pass, wanted, request->max_depth)
                                         : chebyshev_truncated(pass, wanted->function,
                                                               wanted->interval, request->degree);
}

static Series series_for(Request request) {
    assert_ok(pass_run(scratch_arena(), serve, &request));
    return request.series;
}

static double by_definition(Series series, double x) {
    double sum = 0;
    for (uint32_t i = 0; i <= series.degree; i++)
        sum += series.coefficients[i] * cos(i * acos(x));
    return sum;
}

static double cube(double x) {
    return x * x * x;
}

static double gelu(double x) {
    return x * (1 + erf(x / sqrt(2))) / 2;
}

static double inverse_root(double x) {
    return pow(x, -0.5);
}

/* (2 + t)^3 = 8 + 12 t + 6 t^2 + t^3, with 2 t^2 = T0 + T2 and 4 t^3 = 3 T1 + T3. */
TEST(a_polynomial_off_centre_is_exact) {
    Series series = series_for((Request){{cube, {1, 3}, 0, false}, .degree = 5});
    assert_all_close(series.coefficients, ((double[]){11, 12.75, 3, 0.25, 0, 0}), 6, 1e-13);
}

TEST(an_odd_function_has_no_even_terms) {
    Series series = series_for((Request){{tanh, {-6, 6}, 1e-4, false}, .max_depth = 10});
    assert_int_equal(series.degree % 2, 1);
    for (uint32_t i = 0; i <= series.degree; i += 2)
        assert_close(series.coefficients[i], 0, 0);
}

TEST(a_fit_meets_its_tolerance_at_the_least_depth) {
    static const Approximand CASES[] = {{gelu, {0.5, 20}, 5e-4, false},
                                        {gelu, {-12, 3}, 5e-4, false},
                                        {gelu, {2, 4}, 1e-6, false},
                                        {gelu, {-60, 60}, 5e-4, false},
                                        {tanh, {-12, 3}, 5e-4, false},
                                        {exp, {-30, 0}, 1e-6, false},
                                        {inverse_root, {0.05, 100}, 1e-3, true}};
    for (const Approximand *c = CASES; c < CASES + COUNT_OF(CASES); c++) {
        Series series = series_for((Request){*c, .max_depth = CHEBYSHEV_MAX_DEPTH});
        assert_true(series.degree > 1 && series.coefficients[series.degree] != 0);
        for (int i = 0; i <= 2000; i++) {
            double exact = c->function(c->interval.low + interval_span(c->interval) * i / 2000);
            assert_close(by_definition(series, i / 1000.0 - 1), exact,
                         c->tolerance * (c->relative ? exact : 1));
        }
        uint32_t depth = ceil_log2(series.degree + 1);
        assert_int_equal(series_for((Request){*c, .max_depth = depth - 1}).degree, 0);
    }
}

TEST(no_series_fits_a_function_that_is_not_finite) {
    assert_int_equal(series_for((Request){{log, {-1, 1}, 1, false}, .max_depth = 4}).degree, 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_polynomial_off_centre_is_exact),
        cmocka_unit_test(an_odd_function_has_no_even_terms),
        cmocka_unit_test(a_fit_meets_its_tolerance_at_the_least_depth),
        cmocka_unit_test(no_series_fits_a_function_that_is_not_finite),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

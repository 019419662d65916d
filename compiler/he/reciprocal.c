#include "compiler/he/reciprocal.h"

#include <math.h>

/* A step takes u in [low, high] to u (c - u), with c = low + high, and y to y (c - u). So y stays
 * u / u0, and u closes in on a constant. No step multiplies by a scalar: the first u is scaled so
 * that the last comes out right. */

enum {
    MAX_STEPS = 64
};

typedef struct {
    uint32_t steps;
    Interval u[MAX_STEPS + 1];
} Schedule;

static double error_of(double ratio) {
    return (1 - ratio) / (1 + ratio);
}

static Schedule schedule_steps(double ratio, double tolerance, double last_centre) {
    Schedule schedule = {0};
    double ratios[MAX_STEPS + 1] = {ratio};
    while (schedule.steps < 2 || (error_of(ratio) > tolerance && schedule.steps < MAX_STEPS)) {
        ratio = 4 * ratio / ((1 + ratio) * (1 + ratio));
        ratios[++schedule.steps] = ratio;
    }
    double high = 2 * last_centre / (1 + ratio);
    for (uint32_t i = schedule.steps;; i--) {
        schedule.u[i] = (Interval){high * ratios[i], high};
        if (!i)
            return schedule;
        high = 2 * sqrt(high) / (1 + ratios[i - 1]);
    }
}

uint32_t reciprocal_depth(double ratio, double tolerance) {
    return schedule_steps(ratio, tolerance, 1).steps;
}

static double sum_of(Interval u) {
    return u.low + u.high;
}

/* x * (c - u) */
static HeValue build_step(Builder *builder, HeValue x, HeValue u, double c, HeOp op) {
    op.kind = HE_MULTIPLY;
    op.shape = built(builder, x)->shape;
    op.a = x;
    op.b = u;
    op.sign = -1;
    op.terms = &(HeTerm){x, c, 0};
    op.term_count = 1;
    return build_op(builder, op);
}

/* (c0 - u0) * (c1 - u1) */
static HeValue build_first_steps(Builder *builder, HeValue u0, HeValue u1, const Schedule *schedule,
                                 HeOp op) {
    double c0 = sum_of(schedule->u[0]), c1 = sum_of(schedule->u[1]);
    HeTerm terms[] = {{u0, -c1, 0}, {u1, -c0, 0}};
    op.kind = HE_MULTIPLY;
    op.shape = built(builder, u0)->shape;
    op.a = u0;
    op.b = u1;
    op.sign = 1;
    op.terms = terms;
    op.term_count = 2;
    op.constant = c0 * c1;
    return build_op(builder, op);
}

/* A step keeps what is outside its band outside the next, so the last u tells about the first. At
 * a share r from its centre, the result errs by r^2. */
static Interval harmless_residue(Interval u, double tolerance) {
    double centre = interval_centre(u), radius = centre * sqrt(tolerance);
    return interval_hull(u, (Interval){centre - radius, centre + radius});
}

typedef struct {
    Schedule schedule;
    double tolerance;
    HeOp sum; /* u0 */
} Iteration;

static Iteration plan_iteration(HeOp sum, Interval band, double tolerance, double wanted) {
    Schedule schedule =
        schedule_steps(band.low / band.high, tolerance, wanted * RECIPROCAL_FIRST_HIGH / band.high);
    sum.gain = schedule.u[0].high / band.high;
    sum.limit = schedule.u[0];
    sum.unit = 1 / schedule.u[0].high;
    sum.bound = schedule.u[0].high;
    return (Iteration){schedule, tolerance, sum};
}

/* Near the top of its band u is bent by a bootstrap, and the next step takes it to the bottom. */
static HeValue build_residue(Builder *builder, const Iteration *iteration, uint32_t i, HeValue u) {
    const Interval *bands = iteration->schedule.u;
    double narrowing = bands[0].low / bands[0].high * bands[i].high / bands[i].low;
    return build_step(builder, u, u, sum_of(bands[i - 1]),
                      (HeOp){.role = "reciprocal's residue",
                             .bound = bands[i].high,
                             .fragility = 2 * iteration->sum.fragility * narrowing});
}

static Reciprocal finish_iteration(Builder *builder, const Iteration *iteration, HeValue y) {
    const Interval *last = &iteration->schedule.u[iteration->schedule.steps];
    built(builder, y)->residue = harmless_residue(last[-1], iteration->tolerance);
    return (Reciprocal){y, interval_centre(*last) / iteration->sum.gain,
                        error_of(last->low / last->high)};
}

Reciprocal build_reciprocal(Builder *builder, HeOp sum, Interval band, double tolerance,
                            double wanted) {
    Iteration iteration = plan_iteration(sum, band, tolerance, wanted);
    const Schedule *schedule = &iteration.schedule;
    HeValue first = build_op(builder, iteration.sum), u = first, y = 0;
    for (uint32_t i = 1; i < schedule->steps; i++) {
        u = build_residue(builder, &iteration, i, u);
        HeOp estimate = {.role = "reciprocal",
                         .bound = schedule->u[i + 1].low / schedule->u[0].low,
                         .fragility = sum.fragility / 4};
        y = i == 1 ? build_first_steps(builder, first, u, schedule, estimate)
                   : build_step(builder, y, u, sum_of(schedule->u[i]), estimate);
    }
    return finish_iteration(builder, &iteration, y);
}

Reciprocal build_quotient(Builder *builder, HeOp quotient, HeOp sum, Interval band,
                          double tolerance, double wanted) {
    Iteration iteration = plan_iteration(sum, band, tolerance, wanted);
    const Schedule *schedule = &iteration.schedule;
    HeValue u = build_op(builder, iteration.sum), y = quotient.a;
    for (uint32_t i = 0; i < schedule->steps; i++) {
        Interval next = schedule->u[i + 1];
        HeOp step = quotient;
        step.bound = next.high / iteration.sum.gain;
        if (i + 1 < schedule->steps) {
            step.role = "quotient";
            step.fragility *= next.high / next.low;
        }
        u = i ? build_residue(builder, &iteration, i, u) : u;
        y = build_step(builder, y, u, sum_of(schedule->u[i]), step);
    }
    return finish_iteration(builder, &iteration, y);
}

#include "compiler/poly/polynomial.h"

#include <math.h>

#include "base/integers.h"

typedef struct {
    Emitter *emitter;
    Cipher *powers;     /* T_i(x), made when first needed */
    uint32_t leaf_size; /* series shorter than this are summed directly */
} Evaluation;

/* 2 a b - difference, where an absent difference is 1. */
static Cipher emit_recurrence(Emitter *emitter, Cipher a, Cipher b, Cipher difference, Ref dst) {
    Sum sum = sum_begin(emitter, min_u32(a.level, b.level), false, a.scale * b.scale);
    sum_add_product(&sum, 2, a, b);
    if (cipher_exists(difference))
        sum_add(&sum, -1, difference);
    else
        sum_add_constant(&sum, -1);
    return emit_rescale(emitter, sum_finish(&sum, NEW_BUFFER), dst);
}

Cipher emit_double_angle(Emitter *emitter, Cipher x, Ref dst) {
    return emit_recurrence(emitter, x, x, NO_CIPHER, dst);
}

static Cipher power(Evaluation *evaluation, uint32_t i) {
    if (i && !cipher_exists(evaluation->powers[i])) {
        uint32_t high = ceil_power_of_two(i) / 2, low = i - high;
        Cipher a = power(evaluation, high), b = power(evaluation, low);
        evaluation->powers[i] =
            emit_recurrence(evaluation->emitter, a, b, power(evaluation, high - low), NEW_BUFFER);
    }
    return evaluation->powers[i];
}

static Cipher evaluate(Evaluation *evaluation, const double *coefficients, uint32_t degree,
                       Branch branch, uint32_t level, double scale, Ref dst);

/* Of `count` branches, those that take only the quotient by T_n. If none, the first takes it too.
 */
static uint32_t quotient_branches(uint32_t count, uint32_t degree, uint32_t n) {
    double share = (degree - n + 1.0) / (degree + 1.0);
    return degree == n ? 0 : (uint32_t)ceil(count * share - 0.5);
}

/* series = quotient * T_n + remainder. The remainder joins the same sum, so the products along that
 * chain share one relinearisation. */
static void add_series(Evaluation *evaluation, Sum *sum, const double *coefficients,
                       uint32_t degree, Branch branch) {
    while (degree && coefficients[degree] == 0)
        degree--;
    uint32_t level = sum->result.level;
    if (degree < evaluation->leaf_size &&
        evaluation->powers[1].level >= level + ceil_log2(degree)) {
        for (uint32_t i = 1; !branch.rank && i <= degree; i++)
            if (coefficients[i] != 0)
                sum_add(sum, coefficients[i], power(evaluation, i));
        sum_add_constant(sum, branch.rank ? 0 : coefficients[0]);
        return;
    }
    Pass *pass = evaluation->emitter->catalog->pass;
    uint32_t n = ceil_power_of_two(degree + 1) / 2;
    double *quotient = PASS_COPY(pass, coefficients + n, degree - n + 1);
    double *remainder = PASS_COPY(pass, coefficients, n);
    for (uint32_t i = 1; i <= degree - n; i++) {
        remainder[n - i] -= quotient[i];
        quotient[i] *= 2;
    }
    uint32_t apart = quotient_branches(branch.count, degree, n);
    Branch upper = {branch.rank, max_u32(apart, 1)};
    if (upper.rank < upper.count) {
        Cipher divisor = power(evaluation, n);
        if (degree == n)
            sum_add(sum, quotient[0], divisor);
        else
            sum_add_product(sum, 1, divisor,
                            evaluate(evaluation, quotient, degree - n, upper, level,
                                     sum->result.scale / divisor.scale, NEW_BUFFER));
    }
    if (branch.rank >= apart)
        add_series(evaluation, sum, remainder, n - 1,
                   (Branch){branch.rank - apart, branch.count - apart});
}

static Cipher evaluate(Evaluation *evaluation, const double *coefficients, uint32_t degree,
                       Branch branch, uint32_t level, double scale, Ref dst) {
    Sum sum = sum_for(evaluation->emitter, level, scale);
    add_series(evaluation, &sum, coefficients, degree, branch);
    return emit_rescale(evaluation->emitter, sum_finish(&sum, NEW_BUFFER), dst);
}

static bool is_even_but_for_x(const double *coefficients, uint32_t degree) {
    for (uint32_t i = 3; i <= degree; i += 2)
        if (coefficients[i] != 0)
            return false;
    return true;
}

Cipher emit_branch(Emitter *emitter, Cipher x, const double *coefficients, uint32_t degree,
                   Branch branch, double scale, Ref dst, Cipher *highest) {
    uint32_t depth = ceil_log2(degree + 1), branch_bits = ceil_log2(degree / branch.count + 1);
    uint32_t leaf_bits = (branch_bits + is_even_but_for_x(coefficients, degree)) / 2;
    Evaluation evaluation = {emitter, PASS_NEW(emitter->catalog->pass, Cipher, degree + 1),
                             1U << max_u32(leaf_bits, 1)};
    evaluation.powers[1] = x;
    Cipher result =
        evaluate(&evaluation, coefficients, degree, branch, x.level - depth, scale, dst);
    if (highest)
        *highest = power(&evaluation, 1U << (depth - 1));
    return result;
}

Cipher emit_polynomial(Emitter *emitter, Cipher x, const double *coefficients, uint32_t degree,
                       double scale, Ref dst) {
    return emit_branch(emitter, x, coefficients, degree, WHOLE_TREE, scale, dst, NULL);
}

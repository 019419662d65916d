/* Softmax without a running maximum: exponentiate at a high temperature, then square and normalise
 * until the temperature is 1. */
#ifndef AEGIS_COMPILER_HE_SOFTMAX_H
#define AEGIS_COMPILER_HE_SOFTMAX_H

#include "compiler/he/builder.h"

/* Each row is `count` positions `stride` apart, in each of several ciphertexts; or else one
 * position of every token. */
typedef struct {
    uint32_t groups; /* of the row sums */
    uint32_t count, stride;
    bool along_tokens;
    uint32_t entries, live_entries; /* in all, and at most that are not masked */
    bool varying;                   /* the live entries are the tokens that a row sees */
} SoftmaxRows;

typedef struct {
    SoftmaxRows rows;
    uint32_t squarings; /* log2 of the first temperature */
    /* What is taken off a masked score, which must not exceed its row's largest before that. */
    double mask_drop;
    double
        length_slope; /* this times the logarithm of a row's live entries is taken off each score */
    const double *shifts; /* taken off each head's scores, so that first sums are at most 1 */
    Interval window;      /* of the shifted scores, masked ones included */
    double least_sum;
} SoftmaxPlan;

/* softmax = numerators * reciprocals / factor. */
typedef struct {
    HeValue numerators, reciprocals;
    double factor;
    double fragility; /* of anything in proportion to the numerators */
} SoftmaxParts;

SoftmaxPlan plan_softmax(Builder *builder, const HeadRanges *heads, uint32_t head_count,
                         SoftmaxRows rows);

/* A shifted score that is inside the window, and weighs no more than a masked one may. */
double softmax_bottom(const SoftmaxPlan *plan);

/* `scores` are shifted, masked, and mapped from the plan's window to [-1, 1]. */
SoftmaxParts build_softmax(Builder *builder, const SoftmaxPlan *plan, HeValue scores);

#endif

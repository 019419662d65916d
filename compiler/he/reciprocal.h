/* Goldschmidt's reciprocal, rebalanced at each step: a level quarters the band's ratio. */
#ifndef AEGIS_COMPILER_HE_RECIPROCAL_H
#define AEGIS_COMPILER_HE_RECIPROCAL_H

#include "compiler/he/builder.h"

/* x is scaled to reach about this, whatever its band. */
#define RECIPROCAL_FIRST_HIGH 4.0

/* value = numerator / x, to within a share `error` of it. */
typedef struct {
    HeValue value;
    double numerator, error;
} Reciprocal;

/* x is `sum`, a row sum that is yet to be built, at gain 1; it lies in `band`. The numerator comes
 * out near `wanted`. */
Reciprocal build_reciprocal(Builder *builder, HeOp sum, Interval band, double tolerance,
                            double wanted);

/* The same times `quotient.a`, whose rows add up to x, in no more levels. `quotient` also has the
 * result's role and fragility. */
Reciprocal build_quotient(Builder *builder, HeOp quotient, HeOp sum, Interval band,
                          double tolerance, double wanted);

/* The levels that it takes after the sum, for a band whose ends have this ratio. */
uint32_t reciprocal_depth(double ratio, double tolerance);

#endif

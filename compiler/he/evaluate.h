/* Runs the HE IR on plain slots, with the noise that encryption would add. */
#ifndef AEGIS_COMPILER_HE_EVALUATE_H
#define AEGIS_COMPILER_HE_EVALUATE_H

#include "compiler/he/he.h"

typedef struct HeEvaluator HeEvaluator;

/* An evaluator serves one thread; several may share a program. */
MUST_USE Status he_evaluator_create(const HeProgram *program, HeEvaluator **out);
void he_evaluator_destroy(HeEvaluator *evaluator);

/* Writes output[rows][width], with one row for a pooled output and else one a token. The noise is
 * the same at every call. `*out_of_range` is NULL, or the caller's own error at the first op that
 * leaves its range; the output is then what the run would give, which may not be finite. */
MUST_USE Status he_evaluate(HeEvaluator *evaluator, const Sequence *text, double *output,
                            Status *out_of_range);

#endif

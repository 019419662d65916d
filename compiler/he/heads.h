/* What both recipes for attention share: where the heads lie, and how their scores are shifted. */
#ifndef AEGIS_COMPILER_HE_HEADS_H
#define AEGIS_COMPILER_HE_HEADS_H

#include "compiler/he/form.h"
#include "compiler/he/layout.h"
#include "compiler/he/softmax.h"

typedef struct {
    HeadLayout heads;
    HeShape shape; /* of the scores */
    SoftmaxPlan softmax;
} Attention;

Attention plan_attention(Builder *builder, HeadLayout heads, uint32_t width, SoftmaxRows rows);

/* With queries and keys each times this, scores come in units of the window's radius. */
double factor_to_window(const Attention *attention);

/* The factor that keeps a weighted sum of the values clear of the noise. */
double factor_of_values(Form values);

/* factor * form, in the heads' layout. */
HeValue build_heads(Builder *builder, const Attention *attention, Form form, double factor,
                    const char *role);

/* Takes off each head's shift, and `base`, in units of the window's radius. */
HeTable score_offsets(Builder *builder, const Attention *attention, double base);

/* The term that takes the softmax's multiple of an input of this kind off the scores, in those
 * units; no value if there is none to take. */
HeTerm length_term(Builder *builder, const Attention *attention, InputKind kind);

/* The attention's output, from the values' sums weighted by the numerators. */
Form finish_attention(Builder *builder, const Attention *attention, SoftmaxParts parts,
                      HeValue sums, Form values);

#endif

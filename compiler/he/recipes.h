/* How each nonlinear graph node becomes HE ops. The node is the builder's. */
#ifndef AEGIS_COMPILER_HE_RECIPES_H
#define AEGIS_COMPILER_HE_RECIPES_H

#include "compiler/he/form.h"

Form lower_activation(Builder *builder, Form x);
Form lower_norm(Builder *builder, Form x);
Form lower_product(Builder *builder, Form a, Form b);
Form lower_rotary(Builder *builder, Form x);
Form lower_softmax(Builder *builder, Form x);
Form lower_attention(Builder *builder, Form queries, Form keys, Form values);
Form lower_row_attention(Builder *builder, Form query, Form keys, Form values);

/* form_compute of x as `rotary` turns it, for a target that only scales. */
HeValue build_rotary(Builder *builder, const GraphNode *rotary, Form x, FormTarget target);

#endif
